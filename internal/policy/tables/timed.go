package tables

import (
	"fmt"
	"iter"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	pf "github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

const (
	startHeadings = "valid_from,start date,first day"
	endHeadings   = "valid_until,valid to,end date,last day,expires,expiry,expiry date,expiration date"
)

// dateAndTime matches a date in any spelling, and the time of day after it.
var dateAndTime = regexp.MustCompile(`(?i)^(.+?)[ T](\d{1,2}:\d\d(?::00)?(?: [AP]M)?)$`)

// bound reads a date, or a date and time. Midnight is a time only if it is typed as
// 00:00: programs add it to a date in other spellings.
func (v value) bound() (decision.Bound, error) {
	if b, err := decision.ParseBound(v.text); err == nil {
		return b, nil
	}
	return v.dayOrMinute()
}

// dayOrMinute is [value.bound] that takes every midnight but 24:00 for its whole
// day, which is what lists of people mean by it.
func (v value) dayOrMinute() (decision.Bound, error) {
	var clock string
	if parts := dateAndTime.FindStringSubmatch(v.text); parts != nil && !midnight.MatchString(v.text) {
		v.text = parts[2]
		clock, _ = v.timeOfDay() // which fails only later, when it is parsed
		v.text = parts[1]
	} else if days, err := strconv.ParseFloat(v.text, 64); err == nil {
		const secondsPerDay = 24 * 60 * 60
		if seconds := int(math.Round((days - math.Floor(days)) * secondsPerDay)); seconds > 0 && seconds%60 == 0 {
			clock = fmt.Sprintf("%02d:%02d", seconds/3600, seconds/60%60)
		}
	}
	date, err := v.date()
	if err != nil || clock == "" {
		return decision.BoundOn(date), err
	}
	t, err := decision.ParseTimeOfDay(clock)
	return decision.BoundAt(date, t), err
}

// dateWithClock is the column of a date that has a [schema.Field.Clock].
func dateWithClock(f *schema.Field, names string) entryColumn {
	return entryColumn{
		heading: heading{names: strings.Split(names, ","), field: f},
		read: func(e *pf.Entry, v value) error {
			b, err := v.dayOrMinute()
			if v.text != "" || e.Get(f) == nil {
				e.SetBound(f, b)
			}
			return err
		},
		write: func(e *pf.Entry) string {
			b := e.Bound(f)
			if t, timed := b.Time(); timed && t == (decision.TimeOfDay{}) {
				return b.Date().AddDays(-1).String() + " 24:00"
			}
			return b.String()
		},
	}
}

// dateRange takes each date in any spelling.
func (v value) dateRange() (decision.DateRange, error) {
	ends := strings.SplitN(v.text, "..", 2)
	for i := range ends {
		v.text = trim(ends[i])
		date, err := v.date()
		if err != nil {
			return decision.DateRange{}, err
		}
		ends[i] = date.String()
	}
	return decision.ParseDateRange(strings.Join(ends, ".."))
}

// calendarHours reads "Holidays = mon-fri 09:00-12:00", in which "#3" may stand for
// the calendar with that id. A calendar with several periods is named before each.
func (v value) calendarHours() (pf.CalendarHours, error) {
	i := strings.LastIndexByte(v.text, '=')
	if i < 0 {
		return pf.CalendarHours{}, locale.Errorf("%q names no calendar (write it like Holidays = mon-fri 09:00-12:00)", v.text)
	}
	calendar := pf.Ref{Name: trim(v.text[:i])}
	if digits, ok := strings.CutPrefix(calendar.Name, "#"); ok {
		if id, err := strconv.ParseInt(digits, 10, 64); err == nil {
			calendar = pf.Ref{ID: id}
		}
	}
	v.text = trim(v.text[i+1:])
	period, err := v.period()
	return pf.CalendarHours{At: period.At, Calendar: calendar, Weekly: []pf.Period{period}}, err
}

func formatCalendarHours(h pf.CalendarHours) string {
	name := h.Calendar.Name
	if strings.ContainsFunc(name, isListSeparator) || strings.HasPrefix(name, "#") {
		name = "#" + formatNumber(h.Calendar.ID)
	}
	return join(h.Weekly, func(p pf.Period) string { return name + " = " + formatPeriod(p) }, "; ")
}

// linkDates is the pair of columns that give a link a start and an end.
func linkDates(written bool) []linkColumn {
	column := func(names string, at func(*pf.Link) **decision.Bound) linkColumn {
		return linkColumn{
			heading: heading{names: strings.Split(names, ","), readOnly: !written},
			read: func(l *pf.Link, v value) error {
				b, err := v.bound()
				if v.text != "" || *at(l) == nil {
					*at(l) = &b
				}
				return err
			},
			write: func(l *pf.Link) string {
				if b := *at(l); b != nil {
					return b.String()
				}
				return ""
			},
		}
	}
	return []linkColumn{
		column(startHeadings, func(l *pf.Link) **decision.Bound { return &l.From }),
		column(endHeadings, func(l *pf.Link) **decision.Bound { return &l.Until }),
	}
}

func timedMembershipTable() table {
	return linkTable("timed_memberships", "user_id|person,group_id|group", schema.People.Kind, "memberships",
		linkEnds("user_id,person_id", "person", linkOwner), slices.Concat(linkEnds("group_id", "group", linkItem), linkDates(true)))
}

func heldQualificationTable() table {
	return linkTable("user_qualifications", "user_id|person,qualification_id|qualification", schema.People.Kind, "qualifications",
		linkEnds("user_id,person_id", "person", linkOwner),
		slices.Concat(linkEnds("qualification_id", "qualification", linkItem), linkDates(true)))
}

// itemsOf yields the items of a list of references or terms, as links without an owner.
func itemsOf(e *pf.Entry, list *schema.Field) iter.Seq[pf.Link] {
	return func(yield func(pf.Link) bool) {
		refs, _ := e.Get(list).([]pf.Ref)
		for _, ref := range refs {
			if !yield(pf.Link{Item: ref}) {
				return
			}
		}
		terms, _ := e.Get(list).([]pf.Term)
		for _, term := range terms {
			if !yield(pf.Link{Item: term.Item, Dates: term.Dates}) {
				return
			}
		}
	}
}

// namedTable is the table of a kind whose own columns are just its id and name.
func namedTable(kind *schema.Kind) table {
	id := columnOf(kind.Field("id"), string(kind.Name)+"_id,id")
	return recordTable(kind, layout[pf.Entry]{needs: "name", columns: []entryColumn{id}})
}
