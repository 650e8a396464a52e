package settle

import (
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	// Quiet is the time without a repeat after which an alarm is a new one.
	Quiet = time.Minute
	// longestRun is how long repeats fold before they raise the alarm again.
	longestRun = time.Hour
)

// clearedBy reports whether alarms of a type fold, and returns the type of
// event that says that their cause has gone, if there is one.
func clearedBy(alarm event.Type) (clearing event.Type, folds bool) {
	switch alarm {
	case event.DoorForced, event.DoorHeld:
		return event.DoorClosed, true
	case event.SlotForced, event.SlotHeld:
		return event.SlotClosed, true
	case event.KeyMissing:
		return event.KeyFound, true
	case event.DeviceTamper:
		return event.DeviceRestored, true
	case event.FireStarted:
		return event.FireCleared, true
	case event.LockdownStarted, event.LockFailed, event.SlotForeign, event.SlotUnsteady:
		return "", true
	default:
		return "", false
	}
}

// Alarms folds the repeats of an alarm that a sensor or a lock causes. Every
// event is still recorded, but only the first of a run is an alarm. Times are
// monotonic. The zero value is ready for use.
type Alarms struct{ runs []*run }

// run is an alarm and its repeats.
type run struct {
	alarm       event.Event
	first, last time.Duration
	repeats     int
	// cleared says that the cause has gone since the last repeat.
	cleared bool
}

// Fold returns an event as it is to be recorded.
func (a *Alarms) Fold(now time.Duration, e event.Event) event.Event {
	_, folds := clearedBy(e.Type)
	// What a person has ordered, such as reporting a loss, is never a repeat.
	if !folds || !e.Alarm || e.Device == "" && e.Door == "" && e.Cabinet == "" || e.By != "" || e.Request != "" {
		a.noteOther(e)
		return e
	}
	i := slices.IndexFunc(a.runs, func(r *run) bool { return !r.over(now) && r.repeatedBy(e) })
	if i < 0 {
		a.runs = append(a.runs, &run{alarm: e, first: now, last: now})
		return e
	}
	r := a.runs[i]
	r.repeats, r.last, r.cleared = r.repeats+1, now, false
	e.Alarm = false
	return e
}

// noteOther follows the events that clear an alarm's cause, or that make its next
// occurrence a new alarm.
func (a *Alarms) noteOther(e event.Event) {
	for _, r := range a.runs {
		clearing, _ := clearedBy(r.alarm.Type)
		switch {
		case e.Type == clearing && r.samePlace(e):
			r.cleared = true
		case e.Type == event.KeyTaken && r.samePlace(e), e.Type == event.LockdownLifted && r.alarm.Type == event.LockdownStarted:
			r.cleared, r.last = true, r.last-Quiet
		}
	}
}

// End returns an [event.AlarmRepeated] event for each run of repeats that is over or, with
// all, for every one. It is an alarm if the last repeat was never cleared, so
// that a theft cannot hide behind the false alarms before it.
func (a *Alarms) End(now time.Duration, all bool) []event.Event {
	var ended []event.Event
	a.runs = slices.DeleteFunc(a.runs, func(r *run) bool {
		over := all || r.over(now)
		if over && r.repeats > 0 {
			ended = append(ended, r.summary())
		}
		return over
	})
	return ended
}

func (r *run) over(now time.Duration) bool { return now-r.last >= Quiet || now-r.first >= longestRun }

func (r *run) repeatedBy(e event.Event) bool {
	// The reason tells one fire input, door group or foreign tag from another.
	return e.Type == r.alarm.Type && e.Reason == r.alarm.Reason && e.Key == r.alarm.Key && r.samePlace(e)
}

func (r *run) samePlace(e event.Event) bool {
	switch at := r.alarm; {
	case at.Type == event.KeyMissing && at.Key != "":
		return e.Key == at.Key
	case at.Type == event.SlotUnsteady: // a failing board upsets all its slots
		return e.Device == at.Device
	case at.DoorID != 0:
		return e.DoorID == at.DoorID
	case at.Door != "" || at.Cabinet != "":
		return e.Door == at.Door && e.Cabinet == at.Cabinet && e.Slot == at.Slot
	default:
		return e.Device == at.Device
	}
}

func (r *run) summary() event.Event {
	e := r.alarm
	clearing, _ := clearedBy(e.Type)
	e.Type, e.Code, e.Alarm = event.AlarmRepeated, string(e.Type), clearing != "" && !r.cleared
	e.Time, e.Person, e.Others = time.Time{}, 0, nil
	count, alarm := reason.Number("count", r.repeats+1), reason.Nested("alarm", reason.OrText(e.Message, e.Reason))
	e.Message = reason.New("alarm_repeated", count, alarm)
	if e.Alarm {
		e.Message = reason.New("alarm_repeated_unended", count, alarm)
	}
	e.Reason = e.Message.String()
	return e
}
