package web

import (
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
)

// validityFields names the four inputs of the template "validity".
type validityFields struct{ fromDay, fromTime, untilDay, untilTime string }

func usualFields() validityFields {
	return validityFields{"valid_from", "valid_from_time", "valid_until", "valid_until_time"}
}

func personFields() validityFields {
	return validityFields{"first_day", "valid_from_time", "last_day", "valid_until_time"}
}

// validityInputs is what the template "validity" takes.
type validityInputs struct{ From, Until boundInputs }

type boundInputs struct {
	Label, TimeLabel, DayName, TimeName string
	decision.Bound
}

// Clock is the value of the input for the time of day.
func (b boundInputs) Clock() string {
	if t, timed := b.Time(); timed {
		return t.String()
	}
	return ""
}

func (f validityFields) inputs(v decision.Validity) validityInputs {
	return validityInputs{
		boundInputs{locale.Mark("First day"), locale.Mark("Start time"), f.fromDay, f.fromTime, v.From},
		boundInputs{locale.Mark("Last day"), locale.Mark("End time"), f.untilDay, f.untilTime, v.Until},
	}
}

// read returns the patch that the inputs make to a stored validity. An input that
// the form does not send keeps its value, so only an emptied one lifts an end.
func (f validityFields) read(c *call) func(decision.Validity) decision.Validity {
	// An end time alone is on the first day.
	if c.values.Has(f.untilDay) && c.text(f.untilDay) == "" && c.text(f.untilTime) != "" {
		c.values.Set(f.untilDay, c.text(f.fromDay))
	}
	from, until := readBound(c, f.fromDay, f.fromTime), readBound(c, f.untilDay, f.untilTime)
	return func(stored decision.Validity) decision.Validity {
		return decision.Validity{From: from(stored.From), Until: until(stored.Until)}
	}
}

func readBound(c *call, dayName, timeName string) func(stored decision.Bound) decision.Bound {
	day, timed := c.date(dayName), c.text(timeName) != ""
	var clock decision.TimeOfDay
	if timed {
		clock = timeOfDay(c, message.FieldName(timeName), c.text(timeName))
	}
	if timed && day.IsZero() {
		c.reject("the time %s needs a day (choose one, or clear the time)", clock)
	}
	return func(stored decision.Bound) decision.Bound {
		switch storedClock, wasTimed := stored.Time(); {
		case !c.values.Has(dayName):
			return stored
		case timed:
			return decision.BoundAt(day, clock)
		case wasTimed && !c.values.Has(timeName):
			return decision.BoundAt(day, storedClock)
		default:
			return decision.BoundOn(day)
		}
	}
}

// phaseAt places a time, in the site's zone, in a validity.
func phaseAt(v decision.Validity, now time.Time) decision.Phase {
	switch {
	case !v.Until.IsZero() && !now.Before(v.End(now.Location())):
		return decision.Ended
	case now.Before(v.Start(now.Location())):
		return decision.NotStarted
	default:
		return decision.Current
	}
}

// phase returns nil for what is in force.
func (c clock) phase(v decision.Validity) *tag {
	switch phaseAt(v, c.now().In(c.zone)) {
	case decision.Ended:
		return &tag{toneWarn, "clock", locale.T("Ended")}
	case decision.NotStarted:
		return &tag{toneInfo, "clock", locale.T("Not begun")}
	default:
		return nil
	}
}

// bound writes a bound as "Sat 11 Jan 2031" or "Sat 11 Jan 2031 14:00".
func (c clock) bound(b decision.Bound) string { return message.Bound(c.Locale, b) }

func (c clock) day(d decision.Date) string {
	return c.Time(d.At(decision.TimeOfDay{}, time.UTC), locale.Numeric)
}

// dates writes a validity, or nothing if it has neither a start nor an end.
func (c clock) dates(v decision.Validity) string {
	_, startTimed := v.From.Time()
	switch end, endTimed := v.Until.Time(); {
	case v.IsZero():
		return ""
	case v.Until.IsZero():
		return c.T("from %v", c.bound(v.From))
	case v.From.IsZero():
		return c.T("until %v", c.bound(v.Until))
	case startTimed && endTimed && v.From.Date() == v.Until.Date():
		return c.T("period|%v to %v", c.bound(v.From), end)
	default:
		return c.T("period|%v to %v", c.bound(v.From), c.bound(v.Until))
	}
}
