package web

import (
	"cmp"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
)

// momentInput is what the template "moment" shows: a day and a time as two inputs, since
// a browser sends nothing for a single one whose time is left empty.
type momentInput struct {
	Name, Label string
	Day         decision.Date
	Clock       string
	// Time is zero if both are empty.
	Time time.Time
}

// dayMeans says which instant a day without a time stands for.
type dayMeans int

const (
	startOfDay dayMeans = iota
	endOfDay
)

// moment reads the inputs NAME_day and NAME_time or, as links have it, the one field NAME.
// A time without a day is today's.
func (f *form) moment(name, label string, means dayMeans) momentInput {
	m := momentInput{Name: name, Label: label, Day: f.date(name + "_day"), Clock: f.text(name + "_time")}
	switch {
	case m.Clock != "":
		clock, err := decision.ParseTimeOfDay(m.Clock)
		if err != nil {
			f.reject("%s: %v", message.FieldName(name), err)
		}
		m.Time = cmp.Or(m.Day, decision.DateOf(f.now)).At(clock, f.now.Location())
	case !m.Day.IsZero() && means == endOfDay:
		m.Time = f.startOf(m.Day.AddDays(1))
	case !m.Day.IsZero():
		m.Time = f.startOf(m.Day)
	default:
		if m.Time = f.time(name); !m.Time.IsZero() {
			local := m.Time.In(f.now.Location())
			m.Day, m.Clock = decision.DateOf(local), local.Format("15:04")
		}
	}
	return m
}
