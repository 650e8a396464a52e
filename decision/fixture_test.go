package decision_test

import (
	"fmt"
	"testing"
	"time"
	_ "time/tzdata"

	d "github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func bound(text string) d.Bound { return must.Get(d.ParseBound(text)) }

func date(text string) d.Date { return must.Get(d.ParseDate(text)) }

func at(text string) d.Moment { return d.At(must.Get(time.Parse(time.RFC3339, text))) }

func noon() d.Moment { return at("2027-03-01T12:00:00+02:00") } // a Monday

func period(from, to string, days ...time.Weekday) d.Period {
	return d.Period{Days: days, From: must.Get(d.ParseTimeOfDay(from)), To: must.Get(d.ParseTimeOfDay(to))}
}

func build(t testing.TB, policy d.Policy) *d.Engine {
	t.Helper()
	e, err := d.New(policy)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

// The three trees of [base] have the same ids: a chain of three, and a stranger.
const (
	parent, a d.GroupID = 1, 1
	child, b  d.GroupID = 2, 2
	grand, c  d.GroupID = 3, 3
	unrelated d.GroupID = 4

	ann      d.PersonID = 1
	annBadge d.Badge    = "uid:BA839D07"
)

// base has no rules. Doors 1 to 3 and keys A to C are in the groups A ⊃ B ⊃ C,
// and Ann is in the group Child.
func base() d.Policy {
	chain := func(names ...string) []d.Group {
		return []d.Group{{ID: 1, Name: names[0]}, {ID: 2, Name: names[1], Parent: 1}, {ID: 3, Name: names[2], Parent: 2}, {ID: 4, Name: "Unrelated"}}
	}
	p := d.Policy{
		Site:   &d.Site{Timezone: "Europe/Riga"},
		Groups: chain("Parent", "Child", "Grandchild"), DoorGroups: chain("A", "B", "C"), KeyGroups: chain("A", "B", "C"),
		People: []d.Person{{ID: ann, Name: "Ann", Groups: []d.GroupID{child}, Badges: []d.Badge{annBadge}}},
	}
	for _, g := range p.DoorGroups[:3] {
		p.Doors = append(p.Doors, d.Door{ID: d.DoorID(g.ID), Name: g.Name, Groups: []d.GroupID{g.ID}})
		p.Keys = append(p.Keys, d.Key{ID: d.KeyID(g.Name), Groups: []d.GroupID{g.ID}})
	}
	return p
}

// open is [base] in which Ann may have every door and key, by rules 1 and 2.
func open() d.Policy {
	p := base()
	p.Rules = []d.Rule{{ID: 1, Effect: d.Allow, Group: parent, DoorGroup: a}, {ID: 2, Effect: d.Allow, Group: parent, KeyGroup: a}}
	return p
}

func wantAnswer(t *testing.T, got d.Answer, reason d.Reason, rule d.RuleID) {
	t.Helper()
	if got.Reason != reason || got.Rule != rule || got.Granted != (reason == d.ReasonAllowed) {
		t.Errorf("got %+v, want %s by rule %d", got, reason.Code(), rule)
	}
}

func badgeOf(n int) d.Badge { return d.Badge(fmt.Sprintf("em4100:%010d", n)) }

// decode returns the change that the records describe.
func decode(records []d.Record) (d.Change, error) {
	var change d.Change
	for _, record := range records {
		if err := change.Add(record); err != nil {
			return d.Change{}, err
		}
	}
	return change, nil
}
