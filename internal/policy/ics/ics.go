// Package ics reads the days of an iCalendar file (RFC 5545).
//
// It takes the events that last whole days, with their repeats. Whatever else
// the file holds is named in a note, and a damaged file is refused.
package ics

import (
	"bytes"
	"cmp"
	"errors"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

const (
	// MaxBytes is the size of the largest file.
	MaxBytes = 8 << 20
	// YearsAhead is how far any other repeat than a yearly date is followed, from this year or from its
	// first, whichever is later.
	YearsAhead = 20
	// maxNamed is how many events one note names. It counts them all.
	maxNamed = 20
)

// Calendar is what a file says.
type Calendar struct {
	// Name is the one that the file states, or else the file's own without its extension.
	Name string
	// Days are in order, and no two of them touch.
	Days []decision.DateRange
	// Yearly are the events that come on the same dates in every year, without an end.
	Yearly []decision.DateRange
	// Notes say what was left out or cut short.
	Notes []locale.Phrase
}

// Is reports whether a file is named, or starts, as an iCalendar file.
func Is(file string, text []byte) bool {
	const start = "BEGIN:VCALENDAR"
	text = bytes.TrimLeft(text, "\uFEFF \t\r\n")
	return strings.EqualFold(path.Ext(file), ".ics") || bytes.EqualFold(text[:min(len(text), len(start))], []byte(start))
}

// Read takes the days out of a file. Repeats are followed from the year before
// thisYear on. An error is a [*yamlfile.Error].
func Read(text []byte, file string, thisYear int) (Calendar, error) {
	calendar, err := read(text, file, thisYear)
	if err == nil {
		return calendar, nil
	}
	fault, ok := errors.AsType[*yamlfile.Error](err)
	if !ok {
		fault = &yamlfile.Error{Err: err}
	}
	fault.File = file
	return Calendar{}, fault
}

func read(text []byte, file string, thisYear int) (Calendar, error) {
	if len(text) > MaxBytes {
		return Calendar{}, locale.Errorf("the file is larger than the limit of %d MiB for a calendar (export the holidays alone)", MaxBytes>>20)
	}
	doc, err := parse(text)
	if err != nil {
		return Calendar{}, err
	}
	if !utf8.ValidString(doc.name) {
		return Calendar{}, locale.Errorf("the calendar's name is not UTF-8 (name the code page, like --encoding windows-1252)")
	}
	c := collector{thisYear: thisYear, moved: map[string]map[decision.Date]bool{}, noted: map[remark][]locale.Phrase{}}
	if err := c.addAll(doc.entries); err != nil {
		return Calendar{}, err
	}
	if len(c.days)+len(c.yearly) == 0 {
		causes := append([]locale.Phrase{locale.T("the file has no all-day event to take")}, c.notes()...)
		return Calendar{}, locale.Errorf("%s", locale.Join("; ", causes...))
	}
	base := path.Base(strings.ReplaceAll(file, `\`, "/"))
	name := cmp.Or(doc.name, strings.TrimSuffix(base, path.Ext(base)))
	return Calendar{Name: name, Days: joined(c.days), Yearly: c.yearly, Notes: c.notes()}, nil
}

// joined sorts the ranges, and makes one of those that touch or overlap.
func joined(ranges []decision.DateRange) (all []decision.DateRange) {
	slices.SortFunc(ranges, func(a, b decision.DateRange) int { return a.First.Compare(b.First) })
	for _, r := range ranges {
		switch n := len(all); {
		case n == 0 || r.First.Compare(all[n-1].Last.AddDays(1)) > 0:
			all = append(all, r)
		case r.Last.Compare(all[n-1].Last) > 0:
			all[n-1].Last = r.Last
		}
	}
	return all
}

// remark says why some events are not taken as they stand.
type remark int

const (
	notAnEvent remark = iota
	notAllDay
	cancelled
	unknownRepeat
	pastRepeats
	farRepeats
	remarkCount
)

func (r remark) phrase() locale.Phrase {
	return [remarkCount]locale.Phrase{
		notAnEvent:    locale.T("entries that are not events are left out"),
		notAllDay:     locale.T("events with a time of day are left out"),
		cancelled:     locale.T("cancelled events are left out"),
		unknownRepeat: locale.T("events that repeat in a way that cannot be followed are left out (add their days by hand)"),
		pastRepeats:   locale.T("repeats from before last year are left out"),
		farRepeats:    locale.T("repeats are taken for %d years ahead (import the file again before then)", YearsAhead),
	}[r]
}

func (c *collector) notes() (notes []locale.Phrase) {
	for r := range remarkCount {
		switch names := c.noted[r]; {
		case len(names) > maxNamed:
			notes = append(notes, locale.T("%s: %s, and %d more", r.phrase(), locale.Join(", ", names[:maxNamed]...), len(names)-maxNamed))
		case len(names) > 0:
			notes = append(notes, locale.T("%s: %s", r.phrase(), locale.Join(", ", names...)))
		}
	}
	return notes
}
