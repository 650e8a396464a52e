package decision_test

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func wantRefusal(t *testing.T, e *d.Engine, err error, want string) {
	t.Helper()
	if _, typed := errors.AsType[*d.RecordError](err); e != nil || !typed || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want a RecordError with %q", err, want)
	}
}

func TestAWrongPolicyIsRefusedWhole(t *testing.T) {
	hour := func(id d.ReservationID, from time.Duration) d.Reservation {
		return d.Reservation{ID: id, Key: "A", Person: ann, From: noon().Wall.Add(from), Until: noon().Wall.Add(from + time.Hour)}
	}
	for want, spoil := range map[string]func(*d.Policy){
		`group 1: "Parent" is its own ancestor`:          func(p *d.Policy) { p.Groups[0].Parent = grand },
		`door group 2: "B" is its own ancestor`:          func(p *d.Policy) { p.DoorGroups[1].Parent = b },
		`key group 3: "C" is its own ancestor`:           func(p *d.Policy) { p.KeyGroups[0].Parent, p.KeyGroups[1].Parent = c, c },
		"group 2: it refers to group 9":                  func(p *d.Policy) { p.Groups[1].Parent = 9 },
		"person 1: it refers to group 9":                 func(p *d.Policy) { p.People[0].Groups[0] = 9 },
		"person 1: it refers to group -1":                func(p *d.Policy) { p.People[0].Groups[0] = -1 },
		"door 1: it refers to door group 9":              func(p *d.Policy) { p.Doors[0].Groups[0] = 9 },
		`key "A": it refers to key group 9`:              func(p *d.Policy) { p.Keys[0].Groups[0] = 9 },
		"rule 1: it refers to group 9":                   func(p *d.Policy) { p.Rules[0].Group = 9 },
		"rule 1: it refers to person 9":                  func(p *d.Policy) { p.Rules[0].Group, p.Rules[0].Person = 0, 9 },
		"rule 1: it refers to door group 9":              func(p *d.Policy) { p.Rules[0].DoorGroup = 9 },
		"rule 2: it refers to key group 9":               func(p *d.Policy) { p.Rules[1].KeyGroup = 9 },
		"rule 1: it refers to schedule 9":                func(p *d.Policy) { p.Rules[0].Schedule = 9 },
		"site: it refers to group 9":                     func(p *d.Policy) { p.Site.LockdownExempt = []d.GroupID{9} },
		"lockdown 9: it refers to door group 9":          func(p *d.Policy) { p.Lockdowns = []d.Lockdown{{DoorGroup: 9, Active: true}} },
		`key conflict 1: it refers to key "Z"`:           func(p *d.Policy) { p.KeyConflicts = []d.KeyConflict{{ID: 1, Keys: []d.KeyID{"A", "Z"}}} },
		"reservation 2: it overlaps reservation 1":       func(p *d.Policy) { p.Reservations = []d.Reservation{hour(1, time.Minute), hour(2, 0)} },
		`unknown effect "permit"`:                        func(p *d.Policy) { p.Rules[0].Effect = "permit" },
		"either one group or one person":                 func(p *d.Policy) { p.Rules[0].Person = ann },
		"either one door group or one key group":         func(p *d.Policy) { p.Rules[0].DoorGroup = 0 },
		"rule 1: it is given twice":                      func(p *d.Policy) { p.Rules[1].ID = 1 },
		"person 0: the id must be from 1":                func(p *d.Policy) { p.People[0].ID = 0 },
		`door 2: the name "A" already belongs`:           func(p *d.Policy) { p.Doors[1].Name = "A" },
		"badge uid:BA839D07 already belongs to person 1": func(p *d.Policy) { p.People = append(p.People, d.Person{ID: 2, Badges: []d.Badge{annBadge}}) },
		"not in normal form (write uid:BA839D07)":        func(p *d.Policy) { p.Blocks = []d.Block{{Badge: "uid:ba839d07"}} },
		`slot 1 of cabinet "X" already belongs`: func(p *d.Policy) {
			p.Keys[0].Cabinet, p.Keys[0].Slot, p.Keys[1].Cabinet, p.Keys[1].Slot = "X", 1, "X", 1
		},
		"is before the first": func(p *d.Policy) {
			p.People[0].ValidFrom, p.People[0].ValidUntil = date("2027-01-02"), date("2027-01-01")
		},
		"the PIN is not stored as a hash": func(p *d.Policy) { p.People[0].PIN = "4711" },
		"65 characters long":              func(p *d.Policy) { p.Groups[0].Name = strings.Repeat("ā", 65) },
		"control character U+202E":        func(p *d.Policy) { p.People[0].Name = "Ann\u202E" },
		`unknown time zone "Local"`:       func(p *d.Policy) { p.Site.Timezone = "Local" },
		`unknown resolution "deep"`:       func(p *d.Policy) { p.Site.Resolution = "deep" },
		"a day of the week must be": func(p *d.Policy) {
			p.Schedules = []d.Schedule{{ID: 1, Name: "S", Weekly: []d.Period{period("07:00", "08:00", 7)}}}
		},
	} {
		t.Run(want, func(t *testing.T) {
			p := open()
			spoil(&p)
			e, err := d.New(p)
			wantRefusal(t, e, err, want)
		})
	}
}

func TestWhatIsInUseCannotBeDeleted(t *testing.T) {
	p := mondays(own(deny(0, c)), allow(child, a))
	p.People[0].Groups = []d.GroupID{child, unrelated}
	e := build(t, p)
	for _, ref := range []d.Ref{
		d.NumberRef(d.KindGroup, unrelated), d.NumberRef(d.KindGroup, parent), d.NumberRef(d.KindDoorGroup, c),
		d.NumberRef(d.KindPerson, ann), {Kind: d.KindSchedule, ID: "1"},
	} {
		next, err := e.Apply(d.Change{Delete: []d.Ref{ref}})
		wantRefusal(t, next, err, "it refers to "+ref.String())
	}
	next, err := e.Apply(d.Change{Delete: []d.Ref{{Kind: d.KindRule, ID: "02"}}})
	wantRefusal(t, next, err, "not a plain number")
	wantAnswer(t, e.CheckBadge(annBadge, 1, noon()), d.ReasonAllowed, 2)
}

// Enough people to fill many leaves of a table and every shard of the badges.
func TestEditsOfALargePolicyLeaveTheOldEngineAlone(t *testing.T) {
	const n = 3000
	p, change := open(), d.Change{}
	p.People = nil
	member := func(id, badge int) d.Person {
		return d.Person{ID: d.PersonID(id), Groups: []d.GroupID{child}, Badges: []d.Badge{badgeOf(badge)}}
	}
	after := map[int]d.PersonID{}
	for i := 2; i <= 2*n; i += 2 {
		p.People = append(p.People, member(i, i))
		switch {
		case i > 1000 && i < 2400:
			change.Delete = append(change.Delete, d.NumberRef(d.KindPerson, d.PersonID(i)))
		case i%3 == 0 && i < 5000:
			// The badge passes to a newcomer.
			change.Put.People = append(change.Put.People, d.Person{ID: d.PersonID(i)}, member(i-1, i))
			after[i] = d.PersonID(i - 1)
		default:
			after[i] = d.PersonID(i)
		}
	}
	old := build(t, p)
	next := must.Get(old.Apply(change))
	for i := 2; i <= 2*n; i += 2 {
		if got := old.CheckBadge(badgeOf(i), 1, noon()); !got.Granted || got.Person != d.PersonID(i) {
			t.Fatalf("badge %d before: %+v", i, got)
		}
		got := next.CheckBadge(badgeOf(i), 1, noon())
		if got.Person != after[i] || got.Granted != (after[i] != 0) || next.CheckDoor(d.PersonID(i), 1, noon()).Granted != (after[i] == d.PersonID(i)) {
			t.Fatalf("badge %d after: %+v, want person %d", i, got, after[i])
		}
	}
	if !reflect.DeepEqual(old.Policy().People, p.People) {
		t.Error("the old engine has changed")
	}
	for person := range next.People() {
		if person.ID < 1001 {
			continue
		}
		if person.ID != 2399 {
			t.Errorf("the first person after the gap is %d", person.ID)
		}
		break
	}
}

func TestARecordThatIsNotUnderstoodIsRefused(t *testing.T) {
	for want, record := range map[string]d.Record{
		"unknown kind":             {Ref: d.Ref{Kind: "curfew", ID: "1"}, Body: []byte(`{}`)},
		"unreadable record":        {Ref: d.Ref{Kind: d.KindPerson, ID: "1"}, Body: []byte(`{"id":1,"valid_until":"soon"}`)},
		"body is that of person 2": {Ref: d.Ref{Kind: d.KindPerson, ID: "1"}, Body: []byte(`{"id":2}`)},
	} {
		_, err := decode([]d.Record{record})
		wantRefusal(t, nil, err, want)
	}
}
