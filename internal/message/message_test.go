package message_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

type ids = []decision.GroupID

var noon = time.Date(2026, time.March, 2, 12, 0, 0, 0, time.UTC)

func school() *decision.Engine {
	return must.Get(decision.New(decision.Policy{
		Site:       &decision.Site{Timezone: "Europe/Riga", LockdownExempt: ids{14}},
		Schedules:  []decision.Schedule{{ID: 1, Name: "Lessons"}},
		Groups:     []decision.Group{{ID: 1, Name: "Staff"}, {ID: 12, Name: "Guards"}, {ID: 13, Name: "Nurses"}, {ID: 14, Name: "Heads"}},
		DoorGroups: []decision.Group{{ID: 1, Name: "Labs"}},
		KeyGroups:  []decision.Group{{ID: 1, Name: "Vans"}},
		Doors:      []decision.Door{{ID: 1, Name: "Gym"}},
		Keys:       []decision.Key{{ID: "K1"}},
		People:     []decision.Person{{ID: 1, Name: "Ann", Badges: []decision.Badge{"uid:AA000001"}}, {ID: 2, Name: "Bob"}},
		Rules: []decision.Rule{
			{ID: 1, Effect: decision.Allow, Group: 1, DoorGroup: 1},
			{ID: 2, Effect: decision.Deny, Person: 1, KeyGroup: 1, Schedule: 1},
		},
		Reservations: []decision.Reservation{{ID: 1, Key: "K1", Person: 2, From: noon, Until: noon.Add(time.Hour)}},
		Lockdowns:    []decision.Lockdown{{Active: true, Exempt: ids{12}}, {DoorGroup: 1, Active: true, Exempt: ids{13}}},
	}))
}

// outsider may view nothing but schedules.
func outsider(policy *decision.Engine) message.Reader {
	return message.Reader{Policy: policy, CanView: func(a reason.Arg) bool { return a.Kind == reason.Kind(decision.KindSchedule) }}
}

func TestAReaderGetsNamesOrNothing(t *testing.T) {
	policy := school()
	const withheld = "the details are for an administrator of the whole site"
	byRule := func(r decision.Reason, rule decision.RuleID) *reason.Message {
		return reason.Explain(policy, decision.Answer{Reason: r, Rule: rule})
	}
	for _, test := range []struct {
		message       *reason.Message
		stored        string
		whole, hidden string
	}{
		{
			message: reason.New("key_reserved", reason.Person("person", 1), reason.Time("until", noon)),
			whole:   "the key is reserved for Ann until 2026-03-02 14:00", hidden: "the key is reserved for someone else until 2026-03-02 14:00",
		},
		{
			message: reason.New("key_out_with", reason.Person("holder", 308)),
			whole:   "the key is out, with someone no longer listed", hidden: "the key is out, with someone else",
		},
		{
			message: reason.New("interlock_open", reason.Door("door", 1, "Sports hall")),
			whole:   `the interlocked door "Gym" is open`, hidden: "an interlocked door is open",
		},
		{
			message: reason.New("interlock_open", reason.Door("door", 9, "Deleted")),
			whole:   `the interlocked door "Deleted" is open`, hidden: "an interlocked door is open",
		},
		{
			message: reason.New("approver_refused", reason.Person("approver", 2), reason.Nested("cause", byRule(decision.ReasonDenied, 2))),
			whole:   `Bob may not approve: rule 2 denies key group "Vans" to this person during "Lessons"`,
			hidden:  `someone else may not approve: a rule denies it during "Lessons"`,
		},
		{
			message: reason.New("record_changed", reason.Record("record", decision.NumberRef(decision.KindLockdown, decision.GroupID(0)), "")),
			whole:   "The lockdown of the site changed.", hidden: withheld,
		},
		{message: reason.OrText(nil, "Gym is on fire"), whole: "Gym is on fire", hidden: withheld},
		// What a newer gateway might send: a new id, one within a known one, and a new kind.
		{message: reason.New("newer", reason.Text("pool", "Vans")), stored: "Vans is with person 1", whole: "Vans is with Ann", hidden: withheld},
		{
			message: reason.New("handed_over", reason.Nested("grant", reason.New("newer", reason.Text("pool", "Vans")))),
			stored:  "handed over: from Vans", whole: "handed over: from Vans", hidden: withheld,
		},
		{
			message: reason.New("key_out_with", reason.Arg{Name: "holder", Kind: "visitor", Value: "7", Label: "Vans"}),
			whole:   `the key is out, with visitor "Vans"`, hidden: withheld,
		},
		{message: reason.New("key_out_with"), stored: "out with Vans", whole: "out with Vans", hidden: withheld},
		// What the first release stored.
		{stored: "the key is with person 1, not person 2", whole: "the key is with Ann, not Bob", hidden: "the key is with someone else, not someone else"},
		{stored: "the gateway knows no person 9", whole: "the gateway knows no such person", hidden: "the gateway knows no such person"},
	} {
		if _, got := (message.Reader{Policy: policy}).Read(test.message, test.stored); got != test.whole {
			t.Errorf("got %q, want %q", got, test.whole)
		}
		shown, got := outsider(policy).Read(test.message, test.stored)
		if got != test.hidden {
			t.Errorf("an outsider gets %q, want %q", got, test.hidden)
		}
		for _, secret := range []string{"Gym", "Sports", "Deleted", "Vans", "308", `"person","value"`} {
			if data := string(must.Get(json.Marshal(shown))); strings.Contains(data, secret) {
				t.Errorf("an outsider gets %s", data)
			}
		}
	}
}

// A server of the first release finds other departments in a gateway's English.
func TestStoredEnglishIsHiddenAsInTheFirstRelease(t *testing.T) {
	policy := school()
	key, door := reason.Key("key", "Secret"), reason.Door("door", 1, "Secret")
	for _, m := range []*reason.Message{
		reason.New("holds_overdue", key),
		reason.New("key_conflict", key, reason.Record("conflict", decision.Ref{Kind: decision.KindKeyConflict, ID: "1"}, "Secret")),
		reason.New("interlock_open", door), reason.New("interlock_unlocked", door),
		reason.New("interlock_unsensed", door), reason.New("interlock_in_doubt", door),
		reason.New("key_out_with", reason.Person("holder", 1)),
		reason.Explain(policy, decision.Answer{Reason: decision.ReasonOutsideSchedule, Rule: 1}),
		reason.Explain(policy, decision.Answer{Reason: decision.ReasonDenied, Rule: 2}),
	} {
		_, want := outsider(policy).Read(m, m.String())
		if _, got := outsider(policy).Read(nil, m.String()); got != want {
			t.Errorf("%q reads as %q, want %q", m, got, want)
		}
	}
}

func TestPeopleAreNamedAsFarAsIsKnownAndAllowed(t *testing.T) {
	r := message.Reader{
		Policy:     school(),
		CanName:    func(id decision.PersonID) bool { return id != 2 && id != 9 },
		FormerName: func(id decision.PersonID) string { return map[decision.PersonID]string{7: "Gus", 9: "Ida"}[id] },
	}
	for id, want := range map[decision.PersonID]string{1: "Ann", 2: "person 2", 7: "Gus (deleted)", 8: "someone no longer listed", 9: "someone no longer listed"} {
		if got := r.PersonName(id); got != want {
			t.Errorf("person %d is %q, want %q", id, got, want)
		}
	}
}

func TestARefusalSaysWhereToMendIt(t *testing.T) {
	policy := school()
	why := reason.New("approver_refused", reason.Person("approver", 2), reason.Nested("cause", reason.Explain(policy, decision.Answer{})))
	if got, want := (message.Reader{Policy: policy}).Refusal(why, ""), "Bob may not approve: no rule allows it (rules are set under Access > Rules)"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestARefusedChangeNamesItsRecords(t *testing.T) {
	policy := school()
	deletion := func(kind decision.Kind, id string) decision.Change {
		return decision.Change{Delete: []decision.Ref{{Kind: kind, ID: id}}}
	}
	put := func(p decision.Policy) decision.Change { return decision.Change{Put: p} }
	person := func(id decision.PersonID, name string, badge decision.Badge) decision.Person {
		return decision.Person{ID: id, Name: name, Badges: []decision.Badge{badge}}
	}
	for want, change := range map[string]decision.Change{
		`group "Guards" is still used by the lockdown of the site (lift that`:                             deletion(decision.KindGroup, "12"),
		`group "Nurses" is still used by the lockdown of door group "Labs" (lift that`:                    deletion(decision.KindGroup, "13"),
		`group "Heads" is still used by the site's settings (take it off the exempt groups under Access`:  deletion(decision.KindGroup, "14"),
		`schedule "Lessons" is still used by rule 2, for Ann and key group "Vans" (change or delete that`: deletion(decision.KindSchedule, "1"),
		`key "K1" is still used by the reservation of key K1 for Bob (cancel that`:                        deletion(decision.KindKey, "K1"),

		"Cy: badge uid:AA000001 already belongs to Ann": put(decision.Policy{People: []decision.Person{person(308, "Cy", "uid:AA000001")}}),
		"Di: badge uid:AA000002 already belongs to Cy":  put(decision.Policy{People: []decision.Person{person(308, "Cy", "uid:AA000002"), person(309, "Di", "uid:AA000002")}}),
		"it refers to group 99, which does not exist":   put(decision.Policy{Rules: []decision.Rule{{ID: 308, Effect: decision.Allow, Group: 99, DoorGroup: 1}}}),
	} {
		_, err := policy.Apply(change)
		if got := (message.Reader{Policy: policy}).Fault(err, change); got == nil || !strings.HasPrefix(got.Error(), want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAnEventIsDescribedWithNames(t *testing.T) {
	e := event.Event{Person: 2, Key: "K1", By: "person:1", Message: reason.New("key_out_with", reason.Person("holder", 1))}
	if got, want := (message.Reader{Policy: school()}).Describe(e), "Bob (2), key K1, by Ann (1): the key is out, with Ann"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
