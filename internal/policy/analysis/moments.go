package analysis

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// scheduleBoundaries returns from, and the first later moment of each other
// combination of schedules in force. It looks at every start and end of a period.
func scheduleBoundaries(from time.Time, engines ...*decision.Engine) []decision.Moment {
	schedules := mapped(engines, func(e *decision.Engine) []decision.Schedule { return slices.Collect(e.Schedules()) })
	days := daysToExamine(decision.DateOf(from.UTC()), slices.Concat(schedules...))
	times := []time.Time{from}
	var ids []decision.ScheduleID
	for i, e := range engines {
		boundaries := map[decision.TimeOfDay]bool{}
		for _, schedule := range schedules[i] {
			ids = append(ids, schedule.ID)
			for _, period := range schedule.Weekly {
				boundaries[period.From], boundaries[period.To] = true, true
			}
		}
		for boundary := range boundaries {
			for _, day := range days {
				times = append(times, day.At(boundary, e.Location()))
			}
		}
	}
	slices.SortFunc(times, time.Time.Compare)
	times = slices.CompactFunc(slices.DeleteFunc(times, from.After), time.Time.Equal)
	return distinctMoments(mapped(times, decision.At), sortedSet(ids), engines...)
}

// distinctMoments keeps the first moment of each combination of the given
// schedules in force.
func distinctMoments(moments []decision.Moment, schedules []decision.ScheduleID, engines ...*decision.Engine) (distinct []decision.Moment) {
	seen := map[string]bool{}
	inForce := make([]byte, len(engines)*len(schedules))
	for _, at := range moments {
		clear(inForce)
		for i, e := range engines {
			for j, id := range schedules {
				if e.InSchedule(id, at) {
					inForce[i*len(schedules)+j] = 1
				}
			}
		}
		if !seen[string(inForce)] {
			seen[string(inForce)], distinct = true, append(distinct, at)
		}
	}
	return distinct
}

// schedulesOf returns the schedules that some rules name.
func schedulesOf(rules []decision.Rule) []decision.ScheduleID {
	ids := sortedSet(mapped(rules, func(r decision.Rule) decision.ScheduleID { return r.Schedule }))
	return slices.DeleteFunc(ids, func(id decision.ScheduleID) bool { return id == 0 })
}

// daysToExamine returns the coming week, and the week from each excepted date: a
// holiday may hide the ordinary week until it ends. The days to spare at both
// ends cover every time zone, and periods over midnight.
func daysToExamine(today decision.Date, schedules []decision.Schedule) (days []decision.Date) {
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
