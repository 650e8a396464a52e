package api_test

import (
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"testing"

	"github.com/keyward-project/keyward/decision"
)

// A client of the first release sends only the fields that it must. That clears the
// others which it knows, and no field that has been added since.
func TestEveryFieldThatAClientCannotKnowOutlivesItsPut(t *testing.T) {
	t.Parallel()
	want := fullPolicy(t)
	want.Lockdowns = nil // a door cannot leave a locked-down group
	site, client := siteWith(t, want)
	put := func(path, body string, record any, cleared ...string) {
		t.Helper()
		client.want(http.StatusOK, "PUT /api/"+path, body)
		for field, value := range reflect.ValueOf(record).Elem().Fields() {
			if slices.Contains(cleared, field.Name) {
				value.SetZero()
			}
		}
	}
	named := func(name string) string { return fmt.Sprintf(`{"name":%q}`, name) }

	put("keys/K-2", `{}`, &want.Keys[1], "Label", "Category", "Groups", "Cabinet", "Slot", "Tag", "DueAfter", "DueAt", "PeopleNeeded")
	put("doors/2", named(want.Doors[1].Name), &want.Doors[1], "Location", "Groups")
	put("groups/2", named(want.Groups[1].Name), &want.Groups[1], "Parent")
	put("rules/3", `{"effect":"allow","group_id":1,"dgroup_id":1}`, &want.Rules[2], "Schedule")
	put("schedules/2", fmt.Sprintf(`{"name":%q,"weekly":[]}`, want.Schedules[1].Name), &want.Schedules[1], "Weekly", "Except")
	put("key-conflicts/2", fmt.Sprintf(`{"name":%q,"keys":["K-1","K-3"]}`, want.KeyConflicts[1].Name), &want.KeyConflicts[1])
	put("settings", `{"timezone":"Europe/Riga","resolution":"flat","key_limit":0,"overdue_blocks":false,"lockdown_exempt_group_ids":[]}`,
		want.Site, "KeyLimit", "OverdueBlocks", "LockdownExempt")
	wantSameFields(t, site.policy(), want)
}

func TestEveryFieldThatAFormDoesNotSendKeepsItsValue(t *testing.T) {
	t.Parallel()
	want := fullPolicy(t)
	site, browser := siteWith(t, want)
	browser.sendForm("/access/key?key=K-2", url.Values{"label": {" Shed "}, "category": {""}, "groups": {"3"}})
	key := &want.Keys[1]
	key.Label, key.Category, key.Groups = "Shed", "", []decision.GroupID{3}
	wantSameFields(t, site.policy(), want)
}
