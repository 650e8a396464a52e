package analysis

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// timeline chooses the few moments at which some policies must be asked, to know
// all that they will ever answer.
//
// Dates cut a person's future into stretches, within which only schedules change
// an answer. So one moment for each combination of schedules in force stands for
// a whole stretch.
type timeline struct {
	now       time.Time
	engines   []*decision.Engine
	schedules []decision.ScheduleID
	// boundaries holds, for each engine, the times at which a period starts or ends.
	boundaries []map[decision.TimeOfDay]bool
	unusual    []unusualDay
	// from caches [timeline.momentsFrom] by the Unix time.
	from map[int64][]decision.Moment
}

// newTimeline minds only the schedules that the rules name.
func newTimeline(now time.Time, rules []decision.Rule, engines ...*decision.Engine) *timeline {
	t := &timeline{now: now, engines: engines, schedules: schedulesOf(rules), from: map[int64][]decision.Moment{}}
	var exceptions []decision.Calendar
	for _, e := range engines {
		boundaries := map[decision.TimeOfDay]bool{}
		for _, id := range t.schedules {
			schedule, _ := e.Schedule(id)
			for _, period := range periodsOf(schedule) {
				boundaries[period.From], boundaries[period.To] = true, true
			}
			exceptions = appendExceptions(exceptions, e, schedule)
		}
		t.boundaries = append(t.boundaries, boundaries)
	}
	t.unusual = unusualDays(decision.DateOf(now.UTC()), exceptions)
	return t
}

func periodsOf(s decision.Schedule) []decision.Period {
	periods := slices.Clip(s.Weekly)
	for _, hours := range s.CalendarHours {
		periods = append(periods, hours.Weekly...)
	}
	return periods
}

// stretches cuts the time from now on at the edges, which it reorders, and
// returns the moments that stand for each part. The caller must not change those.
func (t *timeline) stretches(edges []time.Time) [][]decision.Moment {
	edges = append(slices.DeleteFunc(edges, func(edge time.Time) bool { return !edge.After(t.now) }), t.now)
	slices.SortFunc(edges, time.Time.Compare)
	edges = slices.CompactFunc(edges, time.Time.Equal)
	stretches := mapped(edges, t.momentsFrom)
	for i, end := range edges[1:] {
		n, _ := slices.BinarySearchFunc(stretches[i], end, func(at decision.Moment, end time.Time) int { return at.Wall.Compare(end) })
		stretches[i] = stretches[i][:n]
	}
	return stretches
}

// moments is [timeline.stretches] as one list, in order of time.
func (t *timeline) moments(edges []time.Time) []decision.Moment {
	if len(edges) == 0 {
		return t.momentsFrom(t.now)
	}
	return slices.Concat(t.stretches(edges)...)
}

// momentsFrom returns from, and the first later moment of each other combination
// of schedules in force.
func (t *timeline) momentsFrom(from time.Time) []decision.Moment {
	if moments, known := t.from[from.Unix()]; known {
		return moments
	}
	times := []time.Time{from}
	for _, day := range daysToExamine(decision.DateOf(from.UTC()), t.unusual) {
		for i, e := range t.engines {
			for boundary := range t.boundaries[i] {
				times = append(times, day.At(boundary, e.Location()))
			}
		}
	}
	slices.SortFunc(times, time.Time.Compare)
	times = slices.CompactFunc(slices.DeleteFunc(times, from.After), time.Time.Equal)
	t.from[from.Unix()] = distinctMoments(mapped(times, decision.At), t.schedules, t.engines...)
	return t.from[from.Unix()]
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

// appendEdges appends the instants at which a validity starts and ends.
func appendEdges(edges []time.Time, e *decision.Engine, v decision.Validity) []time.Time {
	if !v.From.IsZero() {
		edges = append(edges, v.Start(e.Location()))
	}
	if !v.Until.IsZero() {
		edges = append(edges, v.End(e.Location()))
	}
	return edges
}

// inForce reports whether a moment is within a rule's dates and its schedule.
func inForce(e *decision.Engine, rule decision.Rule, at decision.Moment) bool {
	return e.PhaseOf(rule.Validity(), at) == decision.Current && (rule.Schedule == 0 || e.InSchedule(rule.Schedule, at))
}

func hasEnded(e *decision.Engine, v decision.Validity, now time.Time) bool {
	return e.PhaseOf(v, decision.At(now)) == decision.Ended
}
