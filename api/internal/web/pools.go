package web

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

const daysPerWeek = 7

func (a *app) poolRoutes() []route {
	return []route{
		{"GET /pool", viewsKeys, a.poolPage},
		{"GET /pool/reserve", operatesKeys, a.poolForm("pool-reserve")},
		{"GET /pool/issue", can(authz.Operate, authz.Keys), a.poolForm("pool-issue")},
		{"POST /pool/check-out", operatesKeys, a.checkOutAny},
	}
}

type poolPage struct {
	admin.Timeline
	Days           []time.Time
	Rows           []timelineRow
	Reservations   []reservationRow
	Earlier, Later decision.Date
}

type timelineRow struct {
	Key  decision.KeyID
	Name string
	Bars []timelineBar
}

// timelineBar is a span, placed by percentages of the week.
type timelineBar struct {
	admin.Span
	Tag         tag
	Left, Width string
	// Words says it all, for those who cannot see the bar.
	Words string
}

func (a *app) poolPage(c *call) (reply, error) {
	pool, first := number[decision.GroupID](c, "pool"), c.date("from")
	if c.err != nil {
		return nil, c.err
	}
	t, err := a.Admin.Timeline(c.ctx, c.who, pool, first)
	if err != nil {
		return nil, err
	}
	first = decision.DateOf(t.From)
	data := poolPage{Timeline: t, Later: first.AddDays(daysPerWeek)}
	if t.From.After(c.now) {
		data.Earlier = first.AddDays(-daysPerWeek)
	}
	for day := range daysPerWeek {
		data.Days = append(data.Days, first.AddDays(day).At(decision.TimeOfDay{}, t.From.Location()))
	}
	for _, key := range t.Keys {
		row := timelineRow{Key: key.Key, Name: cmp.Or(key.Label, string(key.Key))}
		for i, span := range key.Spans {
			row.Bars = append(row.Bars, newTimelineBar(c, t, span, i == 0))
		}
		data.Rows = append(data.Rows, row)
	}
	since := slices.MaxFunc([]time.Time{t.From, c.now}, time.Time.Compare)
	data.Reservations, err = a.reservationRows(c, admin.ReservationQuery{Window: admin.Everything(), Pool: pool, Since: since, Until: t.Until})
	for i, r := range data.Reservations {
		data.Reservations[i].Stranded = slices.Contains(t.Stranded, r.ID)
	}
	return page{"pool", data}, err
}

func newTimelineBar(c *call, t admin.Timeline, span admin.Span, first bool) timelineBar {
	percent := func(from, until time.Time) string {
		return fmt.Sprintf("%.2f%%", 100*until.Sub(from).Seconds()/t.Until.Sub(t.From).Seconds())
	}
	bar := timelineBar{Span: span, Tag: spanTag(span.State), Left: percent(t.From, span.From), Width: percent(span.From, span.Until)}
	// A span that is cut off by the present or the week does not begin or end there.
	if bar.Words = bar.Tag.Text.In(c.Locale); !first {
		bar.Words += " " + c.T("from %v", c.words(span.From))
	}
	if span.Until.Before(t.Until) {
		bar.Words += " " + c.T("until %v", c.words(span.Until))
	}
	if span.Name != "" {
		bar.Words += " (" + span.Name + ")"
	}
	return bar
}

func spanTag(state admin.SpanState) tag {
	switch state {
	case admin.SpanReserved:
		return tag{toneWarn, "calendar", locale.T("Reserved")}
	case admin.SpanIssued:
		return tag{toneInfo, "out", locale.T("Out")}
	case admin.SpanMissing:
		return tag{toneBad, "alert", locale.T("Missing")}
	case admin.SpanOutOfService:
		return tag{toneBad, "alert", locale.T("Out of service")}
	default:
		return tag{toneGood, "check", locale.T("Free")}
	}
}

func (a *app) poolForm(template string) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		t, err := a.Admin.Timeline(c.ctx, c.who, number[decision.GroupID](c, "pool"), decision.Date{})
		return page{template, t.Pool}, cmp.Or(c.err, err)
	}
}

func (a *app) checkOutAny(c *call) (reply, error) {
	pool := number[decision.GroupID](c, "pool")
	return a.onKey(func(c *call, loan admin.Loan) (admin.Outcome, error) {
		if c.values.Has("person") && loan.Person == 0 {
			return admin.Outcome{}, invalid("choose who gets the key")
		}
		return a.Admin.CheckOutAny(c.ctx, c.who, pool, loan)
	})(c)
}

// myPools is what My keys says about pools and reservations.
type myPools struct {
	Pools   []admin.Pool
	Notices []string
}

func (a *app) myPools(c *call) (myPools, error) {
	pools, errPools := a.Admin.Pools(c.ctx, c.who)
	notices, err := a.Admin.ReservationNotices(c.ctx, c.who)
	return myPools{slices.DeleteFunc(pools, func(p admin.Pool) bool { return !p.Borrower }), notices}, cmp.Or(errPools, err)
}
