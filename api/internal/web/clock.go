package web

import (
	"fmt"
	"html/template"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// clock writes times as the site's clocks show them. The zero time is written as nothing.
type clock struct {
	zone *time.Location
	now  func() time.Time
}

// when writes a time to the minute, as "today 14:05" or "Mon 4 Jan 14:05".
func (c clock) when(t time.Time) template.HTML { return c.element(t, c.words(t)) }

// exactly is [clock.when] to the second.
func (c clock) exactly(t time.Time) template.HTML {
	return c.element(t, c.words(t)+t.In(c.zone).Format(":05"))
}

// ago writes how long ago a time was, as "5 minutes ago".
func (c clock) ago(t time.Time) template.HTML { return c.element(t, span(c.now().Sub(t))+" ago") }

// input writes the value of an <input type="datetime-local">.
func (c clock) input(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(c.zone).Format("2006-01-02T15:04")
}

func (c clock) words(t time.Time) string {
	t, now := t.In(c.zone), c.now().In(c.zone)
	switch day, today := decision.DateOf(t), decision.DateOf(now); {
	case day == today:
		return t.Format("today 15:04")
	case day == today.AddDays(-1):
		return t.Format("yesterday 15:04")
	case day == today.AddDays(1):
		return t.Format("tomorrow 15:04")
	case t.Year() == now.Year():
		return t.Format("Mon 2 Jan 15:04")
	default:
		return t.Format("2 Jan 2006 15:04")
	}
}

func (c clock) element(t time.Time, text string) template.HTML {
	if t.IsZero() {
		return ""
	}
	t = t.In(c.zone)
	return template.HTML(fmt.Sprintf(`<time datetime="%s" title="%s">%s</time>`,
		t.Format(time.RFC3339), t.Format("Monday 2 January 2006, 15:04:05 MST"), template.HTMLEscapeString(text)))
}

// words is [clock.when] for a message.
func (f *form) words(t time.Time) string { return f.clock().words(t) }

func (f *form) clock() clock { return clock{f.now.Location(), func() time.Time { return f.now }} }

// span writes a duration in its largest whole unit.
func span(d time.Duration) string {
	switch {
	case d < time.Minute:
		return "under a minute"
	case d < 2*time.Hour:
		return plural(int(d/time.Minute), "minute", "minutes")
	case d < 48*time.Hour:
		return plural(int(d/time.Hour), "hour", "hours")
	default:
		return plural(int(d/(24*time.Hour)), "day", "days")
	}
}
