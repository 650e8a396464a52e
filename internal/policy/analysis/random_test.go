package analysis_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// The sizes of a random policy. Everything in it starts and ends at 00:00 or
// 12:00, and its dates lie within ten days of now.
const (
	randomGroups, randomTargetGroups      = 8, 6
	randomPeople, randomTargets           = 12, 6
	randomRules, randomSchedules          = 16, 3
	randomCalendars, randomQualifications = 2, 2
)

// dice makes small policies with every feature that decides a door or a key.
type dice struct{ *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 0))} }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) upTo(n int) int64 { return int64(1 + d.IntN(n)) }

func (d dice) groups(of, most int) (ids []decision.GroupID) {
	for _, i := range d.Perm(of)[:d.IntN(most+1)] {
		ids = append(ids, decision.GroupID(i+1))
	}
	return ids
}

func (d dice) date() decision.Date { return decision.DateOf(now()).AddDays(d.IntN(12) - 2) }

func (d dice) timeOfDay() decision.TimeOfDay {
	return must.Get(decision.ParseTimeOfDay([]string{"00:00", "12:00"}[d.IntN(2)]))
}

// validity has a start, an end, or both.
func (d dice) validity() decision.Validity {
	bound := func() decision.Bound {
		return []decision.Bound{{}, decision.BoundOn(d.date()), decision.BoundAt(d.date(), d.timeOfDay())}[d.IntN(3)]
	}
	for {
		if v := (decision.Validity{From: bound(), Until: bound()}); !v.IsZero() && v.Validate() == nil {
			return v
		}
	}
}

func (d dice) calendar(id int64) decision.Calendar {
	c := decision.Calendar{ID: decision.CalendarID(id), Name: fmt.Sprint(id)}
	for range d.IntN(3) {
		days := []decision.Date{d.date(), d.date()}
		slices.SortFunc(days, decision.Date.Compare)
		c.Dates = append(c.Dates, decision.DateRange{First: days[0], Last: days[1]})
	}
	return c
}

func qualification(id int64) decision.Qualification {
	return decision.Qualification{ID: decision.QualificationID(id), Name: fmt.Sprint(id)}
}

func (d dice) site() *decision.Site {
	return &decision.Site{Resolution: []decision.Resolution{"", decision.Nearest, decision.Flat}[d.IntN(3)], LockdownExempt: d.groups(randomGroups, 1)}
}

func (d dice) schedule(id int64) decision.Schedule {
	s := decision.Schedule{ID: decision.ScheduleID(id), Name: fmt.Sprint(id)}
	period := func(int64) decision.Period {
		return decision.Period{Days: []time.Weekday{time.Weekday(d.IntN(4))}, From: d.timeOfDay(), To: d.timeOfDay()}
	}
	s.Weekly = numbered(d.IntN(4), period)
	calendars := d.Perm(randomCalendars)
	if d.oneIn(3) {
		s.ExceptCalendars = []decision.CalendarID{decision.CalendarID(calendars[0] + 1)}
	}
	if d.oneIn(3) {
		s.CalendarHours = []decision.CalendarHours{{Calendar: decision.CalendarID(calendars[1] + 1), Weekly: numbered(2, period)}}
	}
	if d.oneIn(3) {
		s.Except = []decision.Date{d.date()}
	}
	return s
}

func (d dice) group(id int64) decision.Group {
	return decision.Group{ID: decision.GroupID(id), Name: fmt.Sprint(id, "/", d.IntN(2)), Parent: decision.GroupID(d.Int64N(id))}
}

func (d dice) targetGroup(id int64) decision.Group {
	group := d.group(id)
	if d.oneIn(8) {
		group.Requires = decision.Require(decision.QualificationID(d.upTo(randomQualifications)))
	}
	return group
}

func (d dice) door(id int64) decision.Door {
	return decision.Door{ID: decision.DoorID(id), Name: fmt.Sprint(id), Groups: d.groups(randomTargetGroups, 2)}
}

func (d dice) key(id int64) decision.Key {
	return decision.Key{ID: decision.KeyID(fmt.Sprint(id)), Groups: d.groups(randomTargetGroups, 2)}
}

func badge(id int64) decision.Badge { return decision.Badge(fmt.Sprintf("em4100:%010d", id)) }

func (d dice) person(id int64) decision.Person {
	p := decision.Person{ID: decision.PersonID(id), Name: fmt.Sprint(id), Groups: d.groups(randomGroups, 3), Disabled: d.oneIn(10)}
	if !d.oneIn(4) {
		p.Badges = []decision.Badge{badge(id)}
	}
	if d.oneIn(4) {
		p.SetValidity(d.validity())
	}
	for d.oneIn(3) {
		v := d.validity()
		p.Memberships = append(p.Memberships, decision.Membership{Group: decision.GroupID(d.upTo(randomGroups)), ValidFrom: v.From, ValidUntil: v.Until})
	}
	for range d.IntN(3) {
		v := []decision.Validity{{}, d.validity()}[d.IntN(2)]
		held := decision.HeldQualification{Qualification: decision.QualificationID(d.upTo(randomQualifications)), ValidFrom: v.From, ValidUntil: v.Until}
		if !slices.Contains(p.Qualifications, held) {
			p.Qualifications = append(p.Qualifications, held)
		}
	}
	return p
}

func (d dice) rule(id int64) decision.Rule {
	rule := decision.Rule{ID: decision.RuleID(id), Effect: []decision.Effect{decision.Allow, decision.Allow, decision.Deny}[d.IntN(3)]}
	if d.oneIn(8) {
		rule.Person = decision.PersonID(d.upTo(randomPeople))
	} else {
		rule.Group = decision.GroupID(d.upTo(randomGroups))
	}
	switch target := d.upTo(randomTargetGroups); d.IntN(9) {
	case 0:
		rule.Key = decision.KeyID(fmt.Sprint(d.upTo(randomTargets)))
	case 1, 2:
		rule.Door = decision.DoorID(d.upTo(randomTargets))
	case 3, 4:
		rule.KeyGroup = decision.GroupID(target)
	default:
		rule.DoorGroup = decision.GroupID(target)
	}
	if v := d.validity(); d.oneIn(4) {
		rule.ValidFrom, rule.ValidUntil = v.From, v.Until
	}
	if d.oneIn(3) {
		rule.Schedule = decision.ScheduleID(d.upTo(randomSchedules))
	}
	return rule
}

func (d dice) lockdown() decision.Lockdown {
	return decision.Lockdown{DoorGroup: decision.GroupID(d.IntN(randomTargetGroups + 1)), Active: !d.oneIn(4), Exempt: d.groups(randomGroups, 2)}
}

func numbered[R any](n int, record func(id int64) R) (records []R) {
	for i := range n {
		records = append(records, record(int64(i+1)))
	}
	return records
}

func (d dice) policy() *decision.Engine {
	p := decision.Policy{
		Site: d.site(), Schedules: numbered(randomSchedules, d.schedule), Groups: numbered(randomGroups, d.group),
		DoorGroups: numbered(randomTargetGroups, d.targetGroup), KeyGroups: numbered(randomTargetGroups, d.targetGroup),
		Doors: numbered(randomTargets, d.door), Keys: numbered(randomTargets, d.key),
		People: numbered(randomPeople, d.person), Rules: numbered(randomRules, d.rule),
		Calendars: numbered(randomCalendars, d.calendar), Qualifications: numbered(randomQualifications, qualification),
	}
	// All the children of one group repeat a rule.
	repeated, parent := d.rule(0), decision.GroupID(d.upTo(3))
	for _, group := range p.Groups {
		if group.Parent == parent {
			repeated.ID, repeated.Group, repeated.Person = decision.RuleID(len(p.Rules)+1), group.ID, 0
			p.Rules = append(p.Rules, repeated)
		}
	}
	if d.oneIn(3) {
		p.Lockdowns = []decision.Lockdown{d.lockdown()}
	}
	if d.oneIn(2) {
		p.Blocks = []decision.Block{{Badge: badge(d.upTo(randomPeople))}}
	}
	return must.Get(decision.New(p))
}

// change adds, replaces or deletes one record. The policy may refuse it.
func (d dice) change(e *decision.Engine) (c decision.Change) {
	switch p := &c.Put; d.IntN(14) {
	case 0:
		p.Site = d.site()
	case 1:
		p.Schedules = append(p.Schedules, d.schedule(d.upTo(randomSchedules+1)))
	case 2:
		p.Groups = append(p.Groups, d.group(d.upTo(randomGroups+1)))
	case 3:
		p.DoorGroups = append(p.DoorGroups, d.targetGroup(d.upTo(randomTargetGroups+1)))
	case 4:
		p.KeyGroups = append(p.KeyGroups, d.targetGroup(d.upTo(randomTargetGroups+1)))
	case 5:
		p.Doors = append(p.Doors, d.door(d.upTo(randomTargets+1)))
	case 6:
		p.Keys = append(p.Keys, d.key(d.upTo(randomTargets+1)))
	case 7:
		p.People = append(p.People, d.person(d.upTo(randomPeople+1)))
	case 8:
		p.Lockdowns = append(p.Lockdowns, d.lockdown())
	case 9:
		p.Blocks = append(p.Blocks, decision.Block{Badge: badge(d.upTo(randomPeople))})
	case 10:
		refs := slices.Collect(e.Policy().Refs())
		c.Delete = append(c.Delete, refs[d.IntN(len(refs))])
	case 11:
		p.Calendars = append(p.Calendars, d.calendar(d.upTo(randomCalendars)))
	default:
		p.Rules = append(p.Rules, d.rule(d.upTo(2*randomRules)))
	}
	return c
}

// changed makes from one to three changes.
func (d dice) changed(e *decision.Engine) *decision.Engine {
	for left := d.upTo(3); left > 0; {
		if next, err := e.Apply(d.change(e)); err == nil {
			e, left = next, left-1
		}
	}
	return e
}

// everyHalfDay returns a moment in each stretch of time in which a random policy
// can answer differently.
func everyHalfDay() (moments []decision.Moment) {
	for i := range 2 * 19 {
		moments = append(moments, decision.At(now().Add(time.Duration(i)*12*time.Hour)))
	}
	return moments
}
