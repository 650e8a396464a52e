package policyfile

import (
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/locale"
)

// Days is one day of the week, or a run of them such as mon-fri.
type Days struct{ First, Last time.Weekday }

// UnmarshalText reads English names of days, whole or from three letters on.
func (d *Days) UnmarshalText(text []byte) error {
	first, last, run := strings.Cut(strings.ToLower(string(text)), "-")
	if !run {
		last = first
	}
	var firstOK, lastOK bool
	d.First, firstOK = weekday(first)
	d.Last, lastOK = weekday(last)
	if !firstOK || !lastOK {
		return locale.Errorf("%q is not a day of the week (write mon, tue, wed, thu, fri, sat, sun, or a run like mon-fri)", text)
	}
	return nil
}

func weekday(name string) (time.Weekday, bool) {
	name = strings.TrimSpace(name)
	for day := range time.Saturday + 1 {
		if len(name) >= 3 && strings.HasPrefix(strings.ToLower(day.String()), name) {
			return day, true
		}
	}
	return 0, false
}

// List returns each day of the run, which may pass Sunday.
func (d Days) List() []time.Weekday {
	days := []time.Weekday{d.First}
	for day := d.First; day != d.Last; {
		day = (day + 1) % 7
		days = append(days, day)
	}
	return days
}

func (d Days) String() string {
	text := d.First.String()[:3]
	if d.Last != d.First {
		text += "-" + d.Last.String()[:3]
	}
	return strings.ToLower(text)
}

// Instant is a time with its offset from UTC. The zero value is none.
type Instant time.Time

// UnmarshalText reads RFC 3339, in which a space may stand for the T and the
// offset may lack its colon.
func (i *Instant) UnmarshalText(text []byte) error {
	plain := strings.Replace(string(text), " ", "T", 1)
	t, err := time.Parse(time.RFC3339, plain)
	if err != nil {
		t, err = time.Parse("2006-01-02T15:04:05Z0700", plain)
	}
	if err != nil && len(text) > 0 {
		return locale.Errorf("%q is not a time with its offset from UTC (write it like 2027-06-30T08:00:00+03:00)", text)
	}
	*i = Instant(t)
	return nil
}

func (i Instant) String() string {
	if time.Time(i).IsZero() {
		return ""
	}
	return time.Time(i).Format(time.RFC3339Nano)
}
