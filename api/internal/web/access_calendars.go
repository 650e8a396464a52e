package web

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

func (a *app) calendarRoutes() []route {
	return append(a.removing("/access/calendar/delete", authz.Rules, a.removeCalendar),
		route{"GET /access/calendar/import", importsCalendars, a.calendarImportForm},
		route{"POST /access/calendar/import", importsCalendars, a.importCalendar},
		route{"GET /access/calendar", mayEdit(authz.Rules), a.calendarForm},
		route{"POST /access/calendar", mayEdit(authz.Rules), a.editing(a.saveCalendar)},
	)
}

// calendars lists them in order of name.
func (a *app) calendars(c *call) ([]decision.Calendar, error) {
	all, err := admin.List(c.ctx, a.Admin, c.who, schema.Calendars)
	search.SortIn(c.Locale, all, func(calendar decision.Calendar) string { return calendar.Name })
	return all, unlessHidden(err)
}

// calendarRow is a calendar as it stands today.
type calendarRow struct {
	decision.Calendar
	clock clock
}

func (r calendarRow) HasRunOut() bool {
	return analysis.HasRunOut(r.Calendar, decision.DateOf(r.clock.now()))
}

// Coming is the start of the days that have not passed.
func (r calendarRow) Coming() shortList {
	var list []string
	for _, days := range slices.SortedFunc(slices.Values(r.Dates), func(a, b decision.DateRange) int { return a.First.Compare(b.First) }) {
		if days.Last.Compare(decision.DateOf(r.clock.now())) >= 0 {
			list = append(list, r.clock.rangeInWords(days, locale.Date))
		}
	}
	return shorten(list)
}

// EveryYear is the start of the yearly days.
func (r calendarRow) EveryYear() shortList {
	var list []string
	for _, days := range r.Yearly {
		list = append(list, r.clock.rangeInWords(days, locale.ShortDay))
	}
	return shorten(list)
}

func (c clock) rangeInWords(days decision.DateRange, layout locale.Layout) string {
	words := func(day decision.Date) string { return c.Time(day.At(decision.TimeOfDay{}, time.UTC), layout) }
	if days.First == days.Last {
		return words(days.First)
	}
	return c.T("period|%v to %v", words(days.First), words(days.Last))
}

func (a *app) calendarForm(c *call) (reply, error) {
	calendar, err := storedIn(a, c, schema.Calendars)
	return page{"access-calendar", calendar}, err
}

func (a *app) saveCalendar(c *call) (proposal, error) {
	was, err := storedIn(a, c, schema.Calendars)
	calendar, patch := readRecord(c, schema.Calendars)
	return proposal{edit: admin.Save(schema.Calendars, was.ID, patch), done: done("Saved %s.", calendar.Name)}, err
}

// readRanges reads dates and ranges of dates, divided by spaces, commas or lines.
func readRanges(c *call, name string) (ranges []decision.DateRange) {
	text := regexp.MustCompile(`[ \t]*(\.\.|\bto\b)[ \t]*`).ReplaceAllString(c.text(name), "..")
	for item := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
		days, err := decision.ParseDateRange(item)
		if err != nil {
			c.reject("%v", err)
		}
		ranges = append(ranges, days)
	}
	return ranges
}

func (a *app) removeCalendar(c *call) (removal, error) {
	calendar, err := storedIn(a, c, schema.Calendars)
	return removal{
		proposal{edit: admin.Delete(schema.Calendars, calendar.ID), done: done("Deleted %s.", calendar.Name)},
		c.T("Delete the calendar %s?", calendar.Name), c.T("No schedule uses it."), etag.Of(calendar),
	}, err
}
