package web

import (
	"fmt"
	"html/template"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

// clock writes times as the site's clocks show them, in the reader's language.
// The zero time is written as nothing.
type clock struct {
	*locale.Locale
	zone *time.Location
	now  func() time.Time
}

// when writes a time to the minute, as "today 14:05" or "Mon 4 Jan 14:05".
func (c clock) when(t time.Time) template.HTML { return c.element(t, c.words(t)) }

// exactly is [clock.when] to the second.
func (c clock) exactly(t time.Time) template.HTML {
	return c.element(t, c.near(t, c.Exactly))
}

// ago writes how long ago a time was, as "5 minutes ago".
func (c clock) ago(t time.Time) template.HTML { return c.element(t, c.Ago(c.now().Sub(t))) }

// input writes the value of an <input type="datetime-local">.
func (c clock) input(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(c.zone).Format("2006-01-02T15:04")
}

// date writes a time in the layout with this name, in the zone that it has.
func (c clock) date(t time.Time, layout string) (string, error) {
	found, ok := layouts[layout]
	if !ok {
		return "", fmt.Errorf("there is no layout %q", layout)
	}
	return c.Time(t, found), nil
}

var layouts = map[string]locale.Layout{
	"Clock": locale.Clock, "ShortDay": locale.ShortDay, "Date": locale.Date, "DateTime": locale.DateTime, "WeekdayDay": locale.WeekdayDay,
	"WeekdayDate": locale.WeekdayDate, "LongDay": locale.LongDay, "LongDate": locale.LongDate, "Month": locale.Month,
}

func (c clock) words(t time.Time) string { return c.near(t, c.Time) }

// near leaves out what goes without saying of a time near to now.
func (c clock) near(t time.Time, write func(time.Time, locale.Layout) string) string {
	t, now := t.In(c.zone), c.now().In(c.zone)
	switch day, today := decision.DateOf(t), decision.DateOf(now); {
	case day == today:
		return c.T("today %s", write(t, locale.Clock))
	case day == today.AddDays(-1):
		return c.T("yesterday %s", write(t, locale.Clock))
	case day == today.AddDays(1):
		return c.T("tomorrow %s", write(t, locale.Clock))
	case t.Year() == now.Year():
		return write(t, locale.WeekdayDayTime)
	default:
		return write(t, locale.DateTime)
	}
}

func (c clock) element(t time.Time, text string) template.HTML {
	if t.IsZero() {
		return ""
	}
	t = t.In(c.zone)
	return template.HTML(fmt.Sprintf(`<time datetime="%s" title="%s">%s</time>`,
		t.Format(time.RFC3339), template.HTMLEscapeString(c.Exactly(t, locale.LongDateTime)), template.HTMLEscapeString(text)))
}

// words is [clock.when] for a message.
func (f *form) words(t time.Time) string { return f.clock().words(t) }

func (f *form) clock() clock {
	return clock{f.Locale, f.now.Location(), func() time.Time { return f.now }}
}
