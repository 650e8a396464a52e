package ics

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/teambition/rrule-go"

	"github.com/keyward-project/keyward/decision"
)

const (
	// maxRepeats bounds the occurrences that are worked out for one file.
	maxRepeats = 200_000
	// maxYearly is how many yearly ranges a calendar holds. Further ones are written out.
	maxYearly = 366
)

// isYearlyDate reports whether an event has the same dates in every year from its
// first on. One that runs over the end of February has not.
func isYearlyDate(e *entry, days decision.DateRange) bool {
	first, last := days.First.Midnight(), days.Last.Midnight()
	if len(e.properties["RRULE"]) != 1 || len(e.properties["EXRULE"]) > 0 || last.Sub(first) > 300*24*time.Hour {
		return false
	}
	for day := first; day.Before(last); day = day.AddDate(0, 0, 1) {
		if day.Month() == time.February && day.Day() >= 28 {
			return false
		}
	}
	parts := slices.DeleteFunc(strings.Split(strings.ToUpper(e.text("RRULE")), ";"), func(part string) bool {
		return part == "" || part == "INTERVAL=1" || part == "FREQ=YEARLY" || strings.HasPrefix(part, "WKST=")
	})
	slices.Sort(parts)
	month, day := fmt.Sprint("BYMONTH=", int(first.Month())), fmt.Sprint("BYMONTHDAY=", first.Day())
	return strings.Contains(strings.ToUpper(e.text("RRULE")), "FREQ=YEARLY") &&
		slices.Contains([]string{"", month, month + ";" + day}, strings.Join(parts, ";"))
}

// startsOf returns the days on which an event starts, by its first day and its rule.
func (c *collector) startsOf(e *entry, first decision.Date, length int) ([]decision.Date, error) {
	rules := e.properties["RRULE"]
	switch {
	case len(rules) > 1 || len(e.properties["EXRULE"]) > 0:
		return nil, errUnknownRepeat
	case len(rules) == 0:
		return []decision.Date{first}, nil
	}
	all, cut, err := c.follow(rules[0], first)
	if err != nil {
		return nil, err
	}
	recent := slices.DeleteFunc(slices.Clone(all), func(day decision.Date) bool { return day.AddDays(length-1).Midnight().Year() < c.thisYear-1 })
	if len(recent) < len(all) {
		c.note(pastRepeats, e)
	}
	if cut {
		c.note(farRepeats, e)
	}
	return recent, nil
}

// follow lists a rule's days, of which first is always one. cut says that it
// goes on beyond [YearsAhead].
func (c *collector) follow(p property, first decision.Date) (days []decision.Date, cut bool, _ error) {
	option, err := rrule.StrToROption(strings.TrimSuffix(strings.ToUpper(p.Value), ";"))
	if err != nil || !isByDays(option) {
		return nil, false, errUnknownRepeat
	}
	// The ends are judged here, so that a rule without any day can be told from one that is over.
	count, until := option.Count, option.Until
	option.Dtstart, option.Count, option.Until = first.Midnight(), 0, time.Date(rrule.MAXYEAR, time.December, 31, 0, 0, 0, 0, time.UTC)
	rule, err := rrule.NewRRule(*option)
	if err != nil {
		return nil, false, p.errorf("%v", err)
	}
	next := rule.Iterator()
	t, ok := next()
	if !ok {
		return nil, false, p.errorf("%.80q falls on no day", p.Value)
	}
	lastYear := max(c.thisYear, option.Dtstart.Year()) + YearsAhead
	for days = []decision.Date{first}; ok && len(days) != count && (until.IsZero() || !t.After(until)); t, ok = next() {
		if t.Year() > lastYear {
			return days, true, nil
		}
		if c.repeats++; c.repeats > maxRepeats {
			return nil, false, p.errorf("the file's events repeat more often than the limit of %d times (export the holidays alone)", maxRepeats)
		}
		if day := decision.DateOf(t); day != first {
			days = append(days, day)
		}
	}
	return days, false, nil
}

// isByDays reports whether a rule is of the standard, and repeats whole days.
func isByDays(option *rrule.ROption) bool {
	withinMonth := option.Freq == rrule.MONTHLY || len(option.Bymonth) > 0
	return option.Freq <= rrule.DAILY && option.Count >= 0 && option.Interval <= maxDays &&
		len(option.Byhour)+len(option.Byminute)+len(option.Bysecond)+len(option.Byeaster) == 0 &&
		// The library reads past its tables for a sixth Monday of December.
		!slices.ContainsFunc(option.Byweekday, func(day rrule.Weekday) bool {
			n := max(day.N(), -day.N())
			return n > 52 || withinMonth && n > 5
		})
}
