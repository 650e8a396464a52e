package sample

import (
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// addTimedAccess puts the policy into a zone with daylight saving, and gives it
// calendars, qualifications, rules for one door, and rules and memberships that end.
func (g *generator) addTimedAccess() {
	p := &g.policy
	p.Site = &decision.Site{Timezone: "Europe/Berlin"}
	g.addCalendars()
	for id := range decision.QualificationID(4) {
		p.Qualifications = append(p.Qualifications, decision.Qualification{ID: id + 1, Name: fmt.Sprint("Training ", id+1)})
	}
	qualification := func() decision.QualificationID { return p.Qualifications[g.IntN(len(p.Qualifications))].ID }
	for _, tree := range [][]decision.Group{p.DoorGroups, p.KeyGroups} {
		for i := range tree {
			if tree[i].Parent != 0 && g.oneIn(20) {
				tree[i].Requires = decision.Require(qualification())
			}
		}
	}
	for i := range p.Rules {
		if g.oneIn(10) {
			v := g.validity()
			p.Rules[i].ValidFrom, p.Rules[i].ValidUntil = v.From, v.Until
		}
	}
	for _, door := range p.Doors {
		if g.oneIn(20) {
			g.addRule(decision.Rule{Effect: []decision.Effect{decision.Allow, decision.Deny}[g.IntN(2)], Group: g.pick(p.Groups), Door: door.ID})
		}
	}
	for i := range p.People {
		person := &p.People[i]
		if v := g.validity(); g.oneIn(5) {
			person.Memberships = []decision.Membership{{Group: g.pick(p.Groups), ValidFrom: v.From, ValidUntil: v.Until}}
		}
		if g.oneIn(3) {
			person.Qualifications = []decision.HeldQualification{{Qualification: qualification(), ValidUntil: g.validity().Until}}
		}
		if g.oneIn(50) {
			person.SetValidity(g.validity())
		}
		if v := g.validity(); g.oneIn(200) && len(p.Doors) > 0 {
			door := p.Doors[g.IntN(len(p.Doors))].ID
			g.addRule(decision.Rule{Effect: decision.Allow, Person: person.ID, Door: door, ValidFrom: v.From, ValidUntil: v.Until})
		}
	}
}

func day(year int, month time.Month, n int) time.Time {
	return time.Date(year, month, n, 0, 0, 0, 0, time.UTC)
}

// validity has ended in one case of five, and is to the minute in one of three.
func (g *generator) validity() decision.Validity {
	from, until := day(2020, time.January, 6), day(2099, time.June, 30)
	if g.oneIn(5) {
		until = day(2020, time.June, 30)
	}
	if g.oneIn(3) {
		return decision.Validity{From: decision.BoundOf(from.Add(8 * time.Hour)), Until: decision.BoundOf(until.Add(18 * time.Hour))}
	}
	return decision.Validity{From: decision.BoundOn(decision.DateOf(from)), Until: decision.BoundOn(decision.DateOf(until))}
}

func (g *generator) addCalendars() {
	days := func(year int, month time.Month, first, count int) decision.DateRange {
		start := decision.DateOf(day(year, month, first))
		return decision.DateRange{First: start, Last: start.AddDays(count - 1)}
	}
	closed := decision.Calendar{ID: 1, Name: "Closed", Yearly: []decision.DateRange{days(2020, time.December, 24, 9), days(2020, time.May, 1, 1)}}
	summer := decision.Calendar{ID: 2, Name: "Summer"}
	for year := 2020; year < 2040; year++ {
		summer.Dates = append(summer.Dates, days(year, time.July, 7, 40))
	}
	g.policy.Calendars = []decision.Calendar{closed, summer}
	hours := &g.policy.Schedules[0]
	mondays := hours.Weekly[0]
	mondays.Days = []time.Weekday{time.Monday}
	hours.ExceptCalendars = []decision.CalendarID{closed.ID}
	hours.CalendarHours = []decision.CalendarHours{{Calendar: summer.ID, Weekly: []decision.Period{mondays}}}
}
