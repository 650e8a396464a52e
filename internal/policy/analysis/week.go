package analysis

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// WeekAhead returns now, and the first moment of each other combination of
// schedules in force within the next seven days.
func WeekAhead(e *decision.Engine, now time.Time) []decision.Moment {
	end := now.AddDate(0, 0, 7)
	moments := newTimeline(now, slices.Collect(e.Rules()), e).momentsFrom(now)
	return slices.DeleteFunc(moments, func(at decision.Moment) bool { return at.Wall.After(end) })
}
