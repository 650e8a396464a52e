package ics

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

// maxDays is the length of the longest event.
const maxDays = 100 * 366

// errNotAllDay and errUnknownRepeat leave out one event, and not the file.
var (
	errNotAllDay     = errors.New("the event has a time of day")
	errUnknownRepeat = errors.New("the event's repeats cannot be followed")
)

// collector gathers the days of a file's events.
type collector struct {
	thisYear int
	// moved holds, by UID, the days of the occurrences that an entry of their own
	// replaces or cancels.
	moved map[string]map[decision.Date]bool
	// repeats counts the occurrences that rules have given so far.
	repeats int

	days, yearly []decision.DateRange
	noted        map[remark][]locale.Phrase
}

func (c *collector) note(r remark, e *entry) { c.noted[r] = append(c.noted[r], locale.Func(e.In)) }

func (c *collector) addAll(entries []*entry) error {
	for _, e := range entries {
		p, ok := e.first("RECURRENCE-ID")
		if !ok {
			continue
		}
		if len(p.ICalParameters["RANGE"]) > 0 {
			return p.errorf("%s changes all later repeats, which cannot be followed (make those an event of their own)", e)
		}
		day, _, err := p.day(p.Value)
		if err != nil {
			return err
		}
		if c.moved[e.text("UID")] == nil {
			c.moved[e.text("UID")] = map[decision.Date]bool{}
		}
		c.moved[e.text("UID")][day] = true
	}
	for _, e := range entries {
		if err := c.add(e); err != nil {
			return err
		}
	}
	return nil
}

func (c *collector) add(e *entry) error {
	switch {
	case e.kind == "VTIMEZONE":
	case e.kind != "VEVENT":
		c.note(notAnEvent, e)
	case e.withdrawn || strings.EqualFold(e.text("STATUS"), "CANCELLED"):
		c.note(cancelled, e)
	default:
		switch err := c.addEvent(e); {
		case errors.Is(err, errNotAllDay):
			c.note(notAllDay, e)
		case errors.Is(err, errUnknownRepeat):
			c.note(unknownRepeat, e)
		default:
			return err
		}
	}
	return nil
}

func (c *collector) addEvent(e *entry) error {
	first, length, err := e.extent()
	if err != nil {
		return err
	}
	added, err := e.listedDays("RDATE")
	if err != nil {
		return err
	}
	excepted, err := e.listedDays("EXDATE")
	if err != nil {
		return err
	}
	moved := c.moved[e.text("UID")]
	if _, replacement := e.first("RECURRENCE-ID"); replacement {
		moved = nil
	}
	if days := daysFrom(first, length); len(added)+len(excepted)+len(moved) == 0 && isYearlyDate(e, days) && len(c.yearly) < maxYearly {
		if !slices.Contains(c.yearly, days) {
			c.yearly = append(c.yearly, days)
		}
		return nil
	}
	starts, err := c.startsOf(e, first, length)
	if err != nil {
		return err
	}
	for day := range added {
		starts = append(starts, day)
	}
	for _, day := range starts {
		if !excepted[day] && !moved[day] {
			c.days = append(c.days, daysFrom(day, length))
		}
	}
	return nil
}

func daysFrom(first decision.Date, n int) decision.DateRange {
	return decision.DateRange{First: first, Last: first.AddDays(n - 1)}
}

// extent returns an event's first day, and how many it lasts.
func (e *entry) extent() (first decision.Date, days int, _ error) {
	start, ok := e.first("DTSTART")
	if !ok {
		return first, 0, errorAt(e.line, "the event %s has no DTSTART", e)
	}
	first, whole, err := start.day(start.Value)
	if err != nil {
		return first, 0, err
	}
	if end, ok := e.first("DTEND"); ok && whole {
		days, err = end.daysSince(first)
	} else if duration, ok := e.first("DURATION"); ok && whole {
		days, err = duration.days()
	}
	switch {
	case err != nil:
		return first, 0, err
	case !whole || days == 0 && len(start.Value) > len(dateLayout):
		return first, 0, errNotAllDay
	case days < 0:
		return first, 0, errorAt(e.line, "the event %s ends before it starts", e)
	case days > maxDays:
		return first, 0, errorAt(e.line, "the event %s lasts more than the limit of 100 years", e)
	}
	// The end is the day after the last. Some programs repeat the start for a single day.
	return first, max(days, 1), nil
}

const (
	dateLayout = "20060102"
	timeLayout = "20060102T150405"
)

// day reads a date, or a date and a time. whole says that it stands for the start
// of that day wherever the site is: Outlook writes all-day events with local midnights.
func (p property) day(text string) (_ decision.Date, whole bool, _ error) {
	local, utc := strings.CutSuffix(strings.ToUpper(strings.TrimSpace(text)), "Z")
	layout := timeLayout
	if len(local) == len(dateLayout) {
		layout, utc = dateLayout, false
	}
	t, err := time.Parse(layout, local)
	if err != nil || t.Year() < 1 {
		return decision.Date{}, false, p.errorf("%.40q is not a date (the format has year, month and day, like 20270215)", text)
	}
	return decision.DateOf(t), !utc && t.Equal(t.Truncate(24*time.Hour)), nil
}

func (p property) daysSince(first decision.Date) (int, error) {
	end, whole, err := p.day(p.Value)
	if err == nil && !whole {
		err = errNotAllDay
	}
	return int((end.Midnight().Unix() - first.Midnight().Unix()) / (24 * 60 * 60)), err
}

// days reads a duration such as P5D, P2W or PT24H.
func (p property) days() (int, error) {
	text := strings.TrimPrefix(strings.ToUpper(p.Value), "+")
	for _, unit := range []struct {
		prefix, suffix string
		hours          int
	}{{"P", "D", 24}, {"P", "W", 7 * 24}, {"PT", "H", 1}} {
		digits, ok := strings.CutSuffix(strings.TrimPrefix(text, unit.prefix), unit.suffix)
		if n, err := strconv.ParseUint(digits, 10, 20); ok && err == nil && int(n)*unit.hours%24 == 0 {
			return int(n) * unit.hours / 24, nil
		}
	}
	if strings.HasPrefix(text, "P") && strings.Contains(text, "T") {
		return 0, errNotAllDay
	}
	return 0, p.errorf("%.40q is not a number of days or weeks, like P5D", p.Value)
}

// listedDays reads all the lists of dates that have a name.
func (e *entry) listedDays(name string) (map[decision.Date]bool, error) {
	days := map[decision.Date]bool{}
	for _, p := range e.properties[name] {
		for text := range strings.SplitSeq(p.Value, ",") {
			if strings.Contains(text, "/") { // a period, with a length of its own
				return nil, errUnknownRepeat
			}
			day, _, err := p.day(text)
			if err != nil {
				return nil, err
			}
			days[day] = true
		}
	}
	return days, nil
}
