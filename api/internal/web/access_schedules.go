package web

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

const (
	minutesPerDay = 24 * 60
	// sparePeriods is how many empty rows a schedule's form offers.
	sparePeriods = 2
)

func (a *app) scheduleRoutes() []route {
	return []route{
		{"GET /access/schedules", can(authz.View, authz.Rules), a.schedules},
		{"GET /access/schedule", mayEdit(authz.Rules), a.scheduleForm},
		{"POST /access/schedule", mayEdit(authz.Rules), a.editing(a.saveSchedule)},
		{"POST /access/schedule/delete", can(authz.Delete, authz.Rules), a.editing(removeSchedule)},
	}
}

// scheduleView is a schedule, for drawing and for editing.
type scheduleView struct {
	decision.Schedule
	Stamp etag.Tag
	// Calendars are all that the site has.
	Calendars []decision.Calendar
}

// DaysOff offers the calendars whose days the schedule can leave out.
func (s scheduleView) DaysOff() (boxes []checkbox) {
	for _, calendar := range s.Calendars {
		boxes = append(boxes, checkbox{int64(calendar.ID), calendar.Name, slices.Contains(s.ExceptCalendars, calendar.ID)})
	}
	return boxes
}

// CalendarName is empty for a calendar that has just been deleted.
func (s scheduleView) CalendarName(id decision.CalendarID) string {
	if i := slices.IndexFunc(s.Calendars, func(c decision.Calendar) bool { return c.ID == id }); i >= 0 {
		return s.Calendars[i].Name
	}
	return ""
}

// dayView is one day of a drawn week, or of a period's row of checkboxes.
type dayView struct {
	Number  int
	Name    locale.Phrase
	Checked bool
	// Y and Spans place it in the drawing.
	Y     int
	Spans []daySpan
}

// daySpan is a part of a day, in hours.
type daySpan struct{ Start, Length float64 }

// weekDays returns the days in the order of a week.
func weekDays(week [7]time.Weekday) (days []dayView) {
	for i, day := range week {
		name := locale.Func(func(l *locale.Locale) string { return l.ShortWeekday(day) })
		days = append(days, dayView{Number: int(day), Name: name, Y: 18 * (i + 1)})
	}
	return days
}

// Week draws the periods. One that passes midnight goes on in the next day.
func (s scheduleView) Week(week [7]time.Weekday) []dayView {
	days := weekDays(week)
	draw := func(day time.Weekday, from, to int) {
		if row := &days[(day+7-week[0])%7]; from < to {
			row.Spans = append(row.Spans, daySpan{float64(from) / 60, float64(to-from) / 60})
		}
	}
	for _, period := range s.Weekly {
		from, to := 60*period.From.Hour()+period.From.Minute(), 60*period.To.Hour()+period.To.Minute()
		for _, day := range period.Days {
			if to > from {
				draw(day, from, to)
			} else {
				draw(day, from, minutesPerDay)
				draw(day+1, 0, to)
			}
		}
	}
	return days
}

type periodRow struct {
	Days     []dayView
	From, To string
	// Calendar is zero for a period of the usual week.
	Calendar decision.CalendarID
}

// Words says the period as "Mon, Tue 07:00 to 19:00".
func (p periodRow) Words() locale.Phrase {
	var names []locale.Phrase
	for _, day := range p.Days {
		if day.Checked {
			names = append(names, day.Name)
		}
	}
	return locale.T("days and hours|%s %s to %s", locale.Join(", ", names...), p.From, p.To)
}

// Periods lists those of the usual week, and then those on calendars' days.
func (s scheduleView) Periods(week [7]time.Weekday) (rows []periodRow) {
	for _, hours := range append([]decision.CalendarHours{{Weekly: s.Weekly}}, s.CalendarHours...) {
		for _, period := range hours.Weekly {
			row := periodRow{weekDays(week), period.From.String(), period.To.String(), hours.Calendar}
			for i, day := range row.Days {
				row.Days[i].Checked = slices.Contains(period.Days, time.Weekday(day.Number))
			}
			rows = append(rows, row)
		}
	}
	return rows
}

// Rows are the form's: the periods, and spare ones.
func (s scheduleView) Rows(week [7]time.Weekday) []periodRow {
	return append(s.Periods(week), slices.Repeat([]periodRow{{Days: weekDays(week)}}, sparePeriods)...)
}

type schedulesPage struct {
	Schedules []scheduleView
	Calendars []calendarRow
	// Imports says that the viewer may import a calendar.
	Imports bool
}

func (a *app) schedules(c *call) (reply, error) {
	schedules, err := a.Admin.Schedules(c.ctx, c.who)
	sortSchedules(c.Locale, schedules)
	calendars, calendarsErr := a.calendars(c)
	p := schedulesPage{Imports: importsCalendars.allows(c.who)}
	for _, schedule := range schedules {
		p.Schedules = append(p.Schedules, scheduleView{schedule, etag.Of(schedule), calendars})
	}
	for _, calendar := range calendars {
		p.Calendars = append(p.Calendars, calendarRow{calendar, c.clock()})
	}
	return page{"access-schedules", p}, cmp.Or(err, calendarsErr)
}

func (a *app) scheduleForm(c *call) (reply, error) {
	schedule, err := stored(c, a.Admin.Schedule)
	calendars, calendarsErr := a.calendars(c)
	return page{"access-schedule", scheduleView{schedule, etag.Of(schedule), calendars}}, cmp.Or(err, calendarsErr)
}

func (a *app) saveSchedule(c *call) (proposal, error) {
	was, err := stored(c, a.Admin.Schedule)
	schedule, patch := readRecord(c, schema.Schedules)
	readPeriods(c, &schedule)
	for text := range strings.FieldsSeq(strings.ReplaceAll(c.text("except"), ",", " ")) {
		date, err := decision.ParseDate(text)
		if err != nil {
			c.reject("days off: %v", err)
		}
		schedule.Except = append(schedule.Except, date)
	}
	edit := admin.Save(schema.Schedules, was.ID, func(s *decision.Schedule) {
		patch(s)
		s.Weekly, s.Except = schedule.Weekly, schedule.Except
		if c.values.Has("calendar_0") {
			s.CalendarHours = schedule.CalendarHours
		}
	})
	return proposal{edit: edit, done: done("Saved %s.", schedule.Name)}, err
}

// readPeriods reads the rows of a schedule's form into it, and skips the empty ones.
func readPeriods(c *call, s *decision.Schedule) {
	for i := 0; c.values.Has(fmt.Sprint("from_", i)); i++ {
		days, from, to := numbers[time.Weekday](c, fmt.Sprint("days_", i)), c.text(fmt.Sprint("from_", i)), c.text(fmt.Sprint("to_", i))
		switch name := locale.T("period %d", i+1); {
		case len(days) == 0 && from == "" && to == "":
		case len(days) == 0 || from == "" || to == "":
			c.reject("%s needs days, a start and an end (or clear all three)", name)
		default:
			period := decision.Period{Days: days, From: timeOfDay(c, name, from), To: timeOfDay(c, name, to)}
			addPeriod(s, number[decision.CalendarID](c, fmt.Sprint("calendar_", i)), period)
		}
	}
}

// addPeriod adds to the hours on a calendar's days or, with zero, to the usual week.
func addPeriod(s *decision.Schedule, calendar decision.CalendarID, period decision.Period) {
	switch i := slices.IndexFunc(s.CalendarHours, func(h decision.CalendarHours) bool { return h.Calendar == calendar }); {
	case calendar == 0:
		s.Weekly = append(s.Weekly, period)
	case i < 0:
		s.CalendarHours = append(s.CalendarHours, decision.CalendarHours{Calendar: calendar, Weekly: []decision.Period{period}})
	default:
		s.CalendarHours[i].Weekly = append(s.CalendarHours[i].Weekly, period)
	}
}

func removeSchedule(c *call) (proposal, error) {
	return proposal{edit: admin.Delete(schema.Schedules, number[decision.ScheduleID](c, "id")), done: done("The schedule is deleted.")}, nil
}

func sortSchedules(l *locale.Locale, schedules []decision.Schedule) {
	search.SortIn(l, schedules, func(s decision.Schedule) string { return s.Name })
}
