package directory

import (
	"encoding/binary"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

// windowsEntry takes pairs of an attribute and a value, which replace the defaults. An empty value removes it.
func windowsEntry(class, name string, rid uint32, pairs ...string) *ldap.Entry {
	const domain = "\x01\x05\x00\x00\x00\x00\x00\x05\x15\x00\x00\x00aaaabbbbcccc"
	attributes := map[string][]string{
		"objectClass": {class}, "objectCategory": {"person"}, "cn": {name}, "objectGUID": {fmt.Sprintf("%016d", rid)},
		"objectSid":          {string(binary.LittleEndian.AppendUint32([]byte(domain), rid))},
		"userAccountControl": {"512"}, "accountExpires": {"0"}, "primaryGroupID": {"513"},
	}
	for pair := range slices.Chunk(pairs, 2) {
		if attributes[pair[0]] = pair[1:]; pair[1] == "" {
			delete(attributes, pair[0])
		}
	}
	return ldap.NewEntry("CN="+name+",DC=kw,DC=test", attributes)
}

// crowded has a group Everyone that lists all of n people.
func crowded(n uint32) *fakeWindows {
	w := &fakeWindows{groups: []*ldap.Entry{windowsEntry("group", "Everyone", 1000)}}
	var members []string
	for i := range n {
		w.people = append(w.people, windowsEntry("user", fmt.Sprint("Person ", i), 2000+i))
		members = append(members, w.people[i].DN)
	}
	w.groups[0].Attributes = append(w.groups[0].Attributes, ldap.NewEntryAttribute("member", members))
	return w
}

func TestWindowsAccountsAreDisabledOrExpired(t *testing.T) {
	t.Parallel()
	w := &fakeWindows{people: []*ldap.Entry{
		windowsEntry("user", "Enabled", 1101, "objectGUID", "\xff\x19\x96\x6f\x86\x8b\x11\xd0\xb4\x2d\x00\xc0\x4f\xc9\x64\xff"),
		windowsEntry("user", "Disabled", 1102, "userAccountControl", "514"),
		windowsEntry("user", "Disabled, password never expires", 1103, "userAccountControl", "66050"),
		windowsEntry("user", "Locked out", 1104, "userAccountControl", "528"),
		windowsEntry("user", "Never expires", 1105, "accountExpires", "9223372036854775807"),
		windowsEntry("user", "Expired", 1106, "accountExpires", "132223104000000000"),
		windowsEntry("user", "Computer", 1107, "objectCategory", "computer"),
		windowsEntry("user", "Hidden", 1108, "userAccountControl", ""),
	}}
	found := must.Get(read(t.Context(), w.start(t), "secret"))
	wantStatus(t, found, map[string]status{
		"Enabled": {}, "Locked out": {}, "Never expires": {},
		"Disabled": {disabled: true}, "Disabled, password never expires": {disabled: true},
		"Expired": {until: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)},
	})
	if id := found.people[0].id; id != "6f9619ff-8b86-d011-b42d-00c04fc964ff" {
		t.Errorf("the id is %s", id)
	}
	if want := []unreadableEntry{{"Hidden", "userAccountControl"}}; !slices.Equal(found.unreadable, want) {
		t.Errorf("unreadable: %v", found.unreadable)
	}
}

func TestAnAccountThatMayNotReadWhoIsDisabledFails(t *testing.T) {
	t.Parallel()
	w := &fakeWindows{people: []*ldap.Entry{windowsEntry("user", "Ada", 1101, "userAccountControl", "")}}
	wantFailure(t, w.start(t), "secret", "nobody's userAccountControl can be read")
}

func TestThePrimaryGroupCountsAndNests(t *testing.T) {
	t.Parallel()
	w := &fakeWindows{
		people: []*ldap.Entry{windowsEntry("user", "Ada", 1101), windowsEntry("user", "Bo", 1102, "primaryGroupID", "1201")},
		groups: []*ldap.Entry{
			windowsEntry("group", "Domain Users", 513, "isCriticalSystemObject", "TRUE"),
			windowsEntry("group", "Users", 545, "isCriticalSystemObject", "TRUE", "member", "CN=Domain Users,DC=kw,DC=test"),
			windowsEntry("group", "Front door", 1200, "member", "CN=Users,DC=kw,DC=test"),
			windowsEntry("group", "Contractors", 1201),
		},
	}
	wantGroups(t, must.Get(read(t.Context(), w.start(t), "secret")), map[string]string{"Ada": "Domain Users, Front door", "Bo": "Contractors"})
}

func TestPagesAndRangesAreReadToTheirEnd(t *testing.T) {
	t.Parallel()
	found := must.Get(read(t.Context(), crowded(3001).start(t), "secret"))
	outside := slices.IndexFunc(found.people, func(p person) bool { return len(p.groups) != 1 })
	if len(found.people) != 3001 || found.cutShort != nil || outside >= 0 {
		t.Errorf("found %d people (%v), of whom number %d is not in the group", len(found.people), found.cutShort, outside)
	}
}

func TestAListOfMembersThatBreaksOffIsNoShorterList(t *testing.T) {
	t.Parallel()
	w := crowded(1501)
	w.losesRanges = true
	wantFailure(t, w.start(t), "secret", "breaks off after 1500 values")
}

func TestALostConnectionCutsTheReadShort(t *testing.T) {
	t.Parallel()
	w := crowded(20)
	w.hangUpAt = 10
	if found, err := read(t.Context(), w.start(t), "secret"); err == nil && found.cutShort == nil {
		t.Errorf("%d of 20 people pass for all", len(found.people))
	}
}

func TestAnEmptyPasswordIsNeverSent(t *testing.T) {
	t.Parallel()
	w := crowded(1)
	wantFailure(t, w.start(t), "", "the password is empty")
	if w.binds.Load() != 0 {
		t.Error("the server was asked")
	}
}

func TestReferralsAreSkipped(t *testing.T) {
	t.Parallel()
	other, w := crowded(5), crowded(2)
	w.referral = other.start(t).URL + "/DC=kw,DC=test"
	found := must.Get(read(t.Context(), w.start(t), "secret"))
	if len(found.people) != 2 || found.cutShort != nil || other.binds.Load() != 0 {
		t.Errorf("found %d people (%v), with %d binds elsewhere", len(found.people), found.cutShort, other.binds.Load())
	}
}
