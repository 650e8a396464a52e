package analysis_test

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// BenchmarkLargeSite is for profiling. The module in bench/ asks the same through the API.
func BenchmarkLargeSite(b *testing.B) {
	for _, site := range []struct {
		name   string
		groups int
		dated  bool
	}{{"150 groups", 150, false}, {"1500 groups", 1500, false}, {"150 groups with dates", 150, true}} {
		b.Run(site.name, func(b *testing.B) {
			e := campus(100_000, 10_000, site.groups)
			if site.dated {
				e = withDates(e)
			}
			preview := func(rule decision.Rule) func(*testing.B) {
				return func(b *testing.B) {
					for b.Loop() {
						allImpacts(b, e, withRule(e, rule))
					}
				}
			}
			b.Run("person", preview(decision.Rule{Person: 1}))
			b.Run("group", preview(decision.Rule{Group: 1}))
			b.Run("lint", func(b *testing.B) {
				for b.Loop() {
					must.Get(analysis.Lint(b.Context(), nil, e, now()))
				}
			})
		})
	}
}

// withDates gives every tenth person a membership and a licence, and every
// twentieth rule an end, on any of 700 days. Every schedule keeps yearly holidays.
func withDates(e *decision.Engine) *decision.Engine {
	p, today := e.Policy(), decision.DateOf(now())
	end := func(i int) decision.Bound { return decision.BoundOn(today.AddDays(i * 37 / 10 % 700)) }
	p.Qualifications, p.Calendars = []decision.Qualification{{ID: 1000, Name: "Licence"}}, append(p.Calendars, decision.Calendar{ID: 1000, Name: "Feasts"})
	feasts := &p.Calendars[len(p.Calendars)-1]
	for i := range 12 {
		feasts.Yearly = append(feasts.Yearly, decision.DateRange{First: today.AddDays(29 * i), Last: today.AddDays(29*i + i%3)})
	}
	for i := range p.Schedules {
		p.Schedules[i].ExceptCalendars = []decision.CalendarID{feasts.ID}
	}
	p.DoorGroups[len(p.DoorGroups)-1].Requires = decision.Require(1000)
	for i := 0; i < len(p.People); i += 10 {
		p.People[i].Memberships = []decision.Membership{{Group: p.Groups[i/10%len(p.Groups)].ID, ValidUntil: end(i)}}
		p.People[i].Qualifications = []decision.HeldQualification{{Qualification: 1000, ValidUntil: end(3 * i)}}
	}
	for i := 0; i < len(p.Rules); i += 20 {
		p.Rules[i].ValidUntil = end(i)
	}
	return must.Get(decision.New(p))
}
