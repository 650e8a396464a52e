package api_test

// These tests carry every field of every kind of record through every place that
// holds one. CONTRIBUTING.md lists the places, for when one of them fails.

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/html"

	"github.com/keyward-project/keyward/api"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestEveryFieldSurvivesTheEngineAndItsRecords(t *testing.T) {
	t.Parallel()
	full := fullPolicy(t)
	wantSameFields(t, must.Get(decision.New(full)).Policy(), full)
	var change decision.Change
	for _, record := range must.Get(full.Records()) {
		must.Do(t, change.Add(record))
	}
	wantSameFields(t, change.Put, full)
}

func TestEveryFieldSurvivesAnExportAndAnImport(t *testing.T) {
	t.Parallel()
	full := fullPolicy(t)
	for _, format := range []transfer.Format{transfer.YAML, transfer.JSON, transfer.Workbook, transfer.Zip} {
		t.Run(string(format), func(t *testing.T) {
			var file bytes.Buffer
			must.Do(t, transfer.Write(&file, must.Get(decision.New(full)), format))
			source := must.Get(transfer.ReadUpload(&file, "policy."+string(format), transfer.Options{}))
			plan := must.Get(source.Preview(must.Get(decision.New(decision.Policy{}))))
			wantSameFields(t, plan.After.Policy(), full, "Person.PIN", "Person.DuressPIN")
		})
	}
}

func TestEveryFieldReachesTheGatewaysCache(t *testing.T) {
	t.Parallel()
	full := fullPolicy(t)
	site, _ := siteWith(t, full)
	dir := t.TempDir()
	events := must.Get(journal.Open(t.Context(), filepath.Join(dir, "journal.db"), journal.Options{}))
	defer events.Close()
	token := decode[struct{ Token string }](site.script(authz.Root).want(201, "POST /api/gateways", `{"name":"hall"}`)).Token
	options := replicate.Options{Dir: dir, Journal: events, Join: token}

	client := must.Get(replicate.Open(t.Context(), options))
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- client.Run(ctx, idleGateway{}) }()
	testenv.Eventually(t, "the policy", func() bool { return client.Policy() != nil })
	stop()
	must.Do(t, <-stopped)
	must.Do(t, client.Close())

	restarted := must.Get(replicate.Open(t.Context(), options))
	defer restarted.Close()
	for i := range full.People {
		full.People[i].Email = "" // whatever its tag may come to say
	}
	wantSameFields(t, restarted.Policy().Policy(), withoutServerFields(full))
}

// withoutServerFields clears, in place, what is tagged as going to no gateway.
func withoutServerFields(policy decision.Policy) decision.Policy {
	for kind, list := range reflect.ValueOf(&policy).Elem().Fields() {
		if kind.Tag.Get("gateway") == "none" {
			list.SetZero()
		}
		for _, record := range recordsOf(list) {
			for field, value := range record.Fields() {
				if field.Tag.Get("gateway") == "none" {
					value.SetZero()
				}
			}
		}
	}
	return policy
}

type idleGateway struct{}

func (idleGateway) SetTime(time.Time)                                     {}
func (idleGateway) SetHoldings(context.Context, []decision.Holding) error { return nil }
func (idleGateway) SetPolicy(*decision.Engine)                            {}
func (idleGateway) Execute(context.Context, report.Command) error         { return nil }
func (idleGateway) Record(context.Context, event.Event) error             { return nil }
func (idleGateway) Status() report.Status                                 { return report.Status{} }

// siteWith starts a server with a policy, and signs its first person in as root.
func siteWith(t *testing.T, policy decision.Policy) (*campus, *caller) {
	c := startServer(t, store.Options{}, api.Options{})
	storetest.Put(t, c.store, policy)
	return c, c.root()
}

func (c *campus) policy() decision.Policy { return must.Get(c.store.Policy(c.t.Context())).Policy() }

// object is a JSON object.
type object map[string]json.RawMessage

// A client reads each record from one site, and sends it to another.
func TestEveryFieldSurvivesTheAPI(t *testing.T) {
	t.Parallel()
	full := fullPolicy(t)
	_, from := siteWith(t, full)
	site, to := siteWith(t, barePolicy(t))
	takes := requestFields(to)
	send := func(route, id string, record object) {
		t.Helper()
		maps.DeleteFunc(record, func(name string, _ json.RawMessage) bool {
			return !slices.Contains(takes[route], name) || name == "version"
		})
		answer := to.send(to.request(strings.Replace(route, "{id}", id, 1), bytes.NewReader(must.Get(json.Marshal(record)))))
		if answer.status >= 300 {
			t.Errorf("%s = %d %s", answer.asked, answer.status, answer.body)
		}
	}

	send("PUT /api/settings", "", decode[object](from.get("/api/settings")))
	for _, n := range filled {
		id := fmt.Sprint(n)
		for _, list := range []string{"groups", "door-groups", "key-groups", "calendars", "qualifications", "schedules", "doors", "key-conflicts"} {
			send("PUT /api/"+list+"/{id}", id, decode[[]object](from.get("/api/%s", list))[n-1])
		}
		send("PUT /api/cabinets/{id}", "C-"+id, decode[object](from.get("/api/cabinets/C-%d", n)))
		send("PUT /api/keys/{id}", string(keyID(n)), decode[object](from.get("/api/keys/%s", keyID(n))))
		person := decode[struct{ User object }](from.get("/api/users/%d", n)).User
		// An answer has an object for each badge, and no PINs.
		var badges []struct{ Badge string }
		must.Do(t, json.Unmarshal(person["badges"], &badges))
		person["badges"] = must.Get(json.Marshal([]string{badges[0].Badge}))
		person["pin"], person["duress_pin"] = must.Get(json.Marshal(pin)), must.Get(json.Marshal(duressPIN))
		send("PATCH /api/users/{id}", id, person)
	}
	for _, n := range filledRules {
		send("PUT /api/rules/{id}", fmt.Sprint(n), decode[object](from.get("/api/rules/%d", n)))
	}
	for _, n := range filled {
		for _, list := range []string{"blocks", "reservations", "lockdowns"} {
			send("POST /api/"+list, "", decode[[]object](from.get("/api/%s", list))[n-1])
		}
	}
	wantSameFields(t, site.policy(), full, "Lockdown.Time")
}

// requestFields reads from the OpenAPI document which fields each route takes.
func requestFields(c *caller) map[string][]string {
	type schema struct {
		Ref        string `json:"$ref"`
		Properties object
	}
	document := decode[struct {
		Paths map[string]map[string]struct {
			RequestBody struct {
				Content map[string]struct{ Schema schema }
			}
		}
		Components struct{ Schemas map[string]schema }
	}](c.get("/api/openapi.json"))
	fields := map[string][]string{}
	for path, methods := range document.Paths {
		for method, operation := range methods {
			name := strings.TrimPrefix(operation.RequestBody.Content["application/json"].Schema.Ref, "#/components/schemas/")
			fields[strings.ToUpper(method)+" "+path] = slices.Collect(maps.Keys(document.Components.Schemas[name].Properties))
		}
	}
	return fields
}

// Each record's form is opened on one site, and sent as it stands to another.
func TestEveryFieldSurvivesItsForm(t *testing.T) {
	t.Parallel()
	full := fullPolicy(t)
	_, from := siteWith(t, full)
	site, to := siteWith(t, barePolicy(t))
	copyForm := func(format string, args ...any) {
		t.Helper()
		path := fmt.Sprintf(format, args...)
		values := from.openForm(path)
		values.Set("stamp", to.openForm(path).Get("stamp"))
		to.sendForm(path, values)
	}

	copyForm("/access/site")
	for _, n := range filled {
		for _, path := range []string{"groups/group", "doors/group", "keys/group", "calendar", "qualification", "schedule", "door", "conflict"} {
			copyForm("/access/%s?id=%d", path, n)
		}
		copyForm("/places/cabinet?cabinet=C-%d", n)
		copyForm("/access/key?key=%s", keyID(n))
		copyForm("/people/%d/edit", n)
		for _, list := range []string{"membership", "qualification"} {
			path := fmt.Sprintf("/people/%d/%s", n, list)
			values := from.openForm(path + "?row=1&stamp=" + url.QueryEscape(from.openForm(fmt.Sprintf("/people/%d/edit", n)).Get("stamp")))
			values.Del("stamp")
			to.sendForm(path, values)
		}
	}
	for _, n := range filledRules {
		copyForm("/access/rule?id=%d", n)
	}
	// These forms start empty.
	for _, n := range filled {
		block, reservation, lockdown := full.Blocks[n-1], full.Reservations[n-1], full.Lockdowns[n-1]
		local := func(t time.Time) []string {
			return []string{t.In(must.Get(time.LoadLocation(full.Site.Timezone))).Format("2006-01-02T15:04")}
		}
		to.sendForm(fmt.Sprintf("/people/%d/pin", n), url.Values{"pin": {pin}, "duress_pin": {duressPIN}})
		to.sendForm(fmt.Sprintf("/people/%d/enrol", n), url.Values{"badge": {string(full.People[n-1].Badges[0])}})
		to.sendForm("/people/blocks", url.Values{"badge": {string(block.Badge)}, "reason": {block.Reason}})
		to.sendForm("/key/reserve?key="+string(reservation.Key), url.Values{
			"person": {fmt.Sprint(reservation.Person)}, "from": local(reservation.From), "until": local(reservation.Until),
		})
		to.sendForm("/places/lockdown", url.Values{
			"where": {fmt.Sprint(lockdown.DoorGroup)}, "exempt": {fmt.Sprint(lockdown.Exempt[0])}, "reason": {lockdown.Reason},
		})
	}
	wantSameFields(t, site.policy(), full, "Lockdown.Time")
}

// openForm returns what a browser would send for the form of a page, untouched.
func (c *caller) openForm(path string) url.Values {
	c.t.Helper()
	values := url.Values{}
	for node := range must.Get(html.Parse(strings.NewReader(c.get("%s", path).body))).Descendants() {
		name, named := attribute(node, "name")
		if _, disabled := attribute(node, "disabled"); !named || disabled {
			continue
		}
		switch kind, _ := attribute(node, "type"); {
		case node.Data == "textarea" && node.FirstChild != nil:
			values.Add(name, node.FirstChild.Data)
		case node.Data == "select":
			for option := range node.Descendants() {
				if _, selected := attribute(option, "selected"); selected {
					value, _ := attribute(option, "value")
					values.Add(name, value)
				}
			}
		case kind == "checkbox", kind == "radio":
			if _, checked := attribute(node, "checked"); checked {
				value, given := attribute(node, "value")
				values.Add(name, either(given, value, "on"))
			}
		case node.Data == "input":
			value, _ := attribute(node, "value")
			values.Add(name, value)
		}
	}
	return values
}

func attribute(node *html.Node, name string) (value string, given bool) {
	for _, a := range node.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func (c *caller) sendForm(path string, values url.Values) {
	c.t.Helper()
	request := c.request("POST "+path, strings.NewReader(values.Encode()))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := c.client.Do(request)
	must.Do(c.t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		c.t.Errorf("POST %s %s = %d\n%s", path, values.Encode(), response.StatusCode, must.Get(io.ReadAll(response.Body)))
	}
}
