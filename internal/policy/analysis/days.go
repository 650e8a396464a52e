package analysis

import (
	"reflect"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

const (
	// A week is examined with days to spare at both ends, which cover every time
	// zone and periods over midnight.
	daysBefore, daysAfter = 1, 9
	// weekdayCycle is the years in which a date falls on every day of the week.
	weekdayCycle = 28
)

// calendarsOf returns the calendars that a schedule names.
func calendarsOf(s decision.Schedule) []decision.CalendarID {
	return append(mapped(s.CalendarHours, func(h decision.CalendarHours) decision.CalendarID { return h.Calendar }), s.ExceptCalendars...)
}

// appendExceptions appends the sets of days on which a schedule leaves its usual
// week, unless the list has them.
func appendExceptions(list []decision.Calendar, e *decision.Engine, s decision.Schedule) []decision.Calendar {
	add := func(c decision.Calendar) {
		if len(c.Dates)+len(c.Yearly) > 0 && !slices.ContainsFunc(list, func(other decision.Calendar) bool { return reflect.DeepEqual(c, other) }) {
			list = append(list, c)
		}
	}
	add(decision.Calendar{Dates: mapped(s.Except, func(day decision.Date) decision.DateRange { return decision.DateRange{First: day, Last: day} })})
	for _, id := range calendarsOf(s) {
		calendar, _ := e.Calendar(id)
		add(calendar)
	}
	return list
}

// unusualDay is a day near the start or the end of an exception. On days of one
// kind, all schedules run alike.
type unusualDay struct {
	date decision.Date
	kind int
}

// unusualDays returns in order the days of the week after each start and end of
// an exception: a holiday may hide the ordinary week until it ends.
func unusualDays(today decision.Date, exceptions []decision.Calendar) (days []unusualDay) {
	sets := mapped(exceptions, func(c decision.Calendar) daySet { return daySetOf(c, today) })
	var edges []decision.Date
	for _, r := range slices.Concat(sets...) {
		edges = append(edges, r.First, r.Last.AddDays(1))
	}
	slices.SortFunc(edges, decision.Date.Compare)
	kinds, next := map[string]int{}, today
	var key []byte
	for _, edge := range edges {
		if first := edge.AddDays(-daysBefore); first.Compare(next) > 0 {
			next = first
		}
		for ; next.Compare(edge.AddDays(daysAfter)) <= 0; next = next.AddDays(1) {
			key = append(key[:0], byte(next.Midnight().Weekday()))
			for _, set := range sets {
				key = append(key, set.bit(next.AddDays(-1))<<2|set.bit(next)<<1|set.bit(next.AddDays(1)))
			}
			if _, known := kinds[string(key)]; !known {
				kinds[string(key)] = len(kinds)
			}
			days = append(days, unusualDay{next, kinds[string(key)]})
		}
	}
	return days
}

// daysToExamine returns the week from a day on, and the first later day of each kind.
func daysToExamine(from decision.Date, unusual []unusualDay) (days []decision.Date) {
	for i := -daysBefore; i <= daysAfter; i++ {
		days = append(days, from.AddDays(i))
	}
	seen := make([]bool, len(unusual))
	for _, day := range unusual {
		if !seen[day.kind] && day.date.Compare(from.AddDays(daysAfter)) > 0 {
			seen[day.kind], days = true, append(days, day.date)
		}
	}
	return days
}

// daySet is ranges that are in order, and do not overlap.
type daySet []decision.DateRange

// daySetOf writes out a calendar's yearly ranges for one [weekdayCycle].
func daySetOf(c decision.Calendar, today decision.Date) (set daySet) {
	ranges := slices.Clone(c.Dates)
	for _, r := range c.Yearly {
		passed := max(0, today.Midnight().Year()-1-r.First.Midnight().Year())
		for years := passed; years <= passed+weekdayCycle+1; years++ {
			if later := yearsLater(r, years); later.First.Compare(later.Last) <= 0 {
				ranges = append(ranges, later)
			}
		}
	}
	slices.SortFunc(ranges, func(a, b decision.DateRange) int { return a.First.Compare(b.First) })
	for _, r := range ranges {
		if last := len(set) - 1; last < 0 || set[last].Last.Compare(r.First) < 0 {
			set = append(set, r)
		} else if set[last].Last.Compare(r.Last) < 0 {
			set[last].Last = r.Last
		}
	}
	return set
}

// yearsLater leaves out 29 February in a year that has none.
func yearsLater(r decision.DateRange, years int) decision.DateRange {
	last := r.Last.Midnight().AddDate(years, 0, 0)
	if last.Day() != r.Last.Midnight().Day() {
		last = last.AddDate(0, 0, -1)
	}
	return decision.DateRange{First: decision.DateOf(r.First.Midnight().AddDate(years, 0, 0)), Last: decision.DateOf(last)}
}

// bit is 1 if the set has the day.
func (s daySet) bit(day decision.Date) byte {
	i, _ := slices.BinarySearchFunc(s, day, func(r decision.DateRange, day decision.Date) int { return r.Last.Compare(day) })
	if i < len(s) && s[i].First.Compare(day) <= 0 {
		return 1
	}
	return 0
}
