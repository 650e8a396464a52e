package analysis

import (
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// tellingMoments returns from, and the first later moment of each other
// combination of schedules in force. It looks at every start and end of a period.
func tellingMoments(from time.Time, engines ...*decision.Engine) []time.Time {
	schedules := mapped(engines, func(e *decision.Engine) []decision.Schedule { return slices.Collect(e.Schedules()) })
	days := tellingDays(decision.DateOf(from.UTC()), slices.Concat(schedules...))
	candidates := []time.Time{from}
	for i, e := range engines {
		for _, schedule := range schedules[i] {
			for _, period := range schedule.Weekly {
				for _, day := range days {
					candidates = append(candidates, day.At(period.From, e.Location()), day.At(period.To, e.Location()))
				}
			}
		}
	}
	slices.SortFunc(candidates, time.Time.Compare)
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.CompactFunc(slices.DeleteFunc(candidates, from.After), time.Time.Equal), func(t time.Time) bool {
		var inForce []byte
		for i, e := range engines {
			for _, schedule := range schedules[i] {
				inForce = fmt.Append(inForce, e.InSchedule(schedule.ID, decision.At(t)))
			}
		}
		repeats := seen[string(inForce)]
		seen[string(inForce)] = true
		return repeats
	})
}

// tellingDays returns the coming week, and the week from each excepted date: a
// holiday may hide the ordinary week until it ends. The days to spare at both
// ends cover every time zone, and periods over midnight.
func tellingDays(today decision.Date, schedules []decision.Schedule) (days []decision.Date) {
	starts := []decision.Date{today}
	for _, schedule := range schedules {
		starts = append(starts, schedule.Except...)
	}
	for _, start := range starts {
		for i := -1; i < 10; i++ {
			if day := start.AddDays(i); day.Compare(today.AddDays(-1)) >= 0 {
				days = append(days, day)
			}
		}
	}
	slices.SortFunc(days, decision.Date.Compare)
	return slices.Compact(days)
}
