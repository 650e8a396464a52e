package web

import (
	"cmp"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	// overviewRows is the length of each list. A link leads to the rest.
	overviewRows = 8
	// The calendar strip shows a week before its middle day, and a week from it on.
	week = 7
)

func (a *app) overviewRoutes() []route {
	return []route{
		{"GET /overview", overviewAccess, inDepartment(a.overview)},
		{"GET /overview/ending", endingsAccess, a.allEndings},
		{"GET /overview/day", can(authz.View, authz.Events), inDepartment(a.day)},
	}
}

// overviewPage leaves at zero the parts that the principal may not see.
type overviewPage struct {
	Checklist *checklist
	Lockdowns []lockdownRow

	Away                        []keyRow
	Keys, Out, Overdue, Missing int
	Leavers                     [][]keyRow
	LeaverCount                 int
	OutOfService                []keyRow
	OutOfServiceCount           int

	Alarms, Activity []eventRow
	OpenAlarms       int
	Calendar         calendar

	Endings endingsPage

	Gateways         []gatewayRow
	Devices, Working int
}

func (a *app) overview(c *call) (reply, error) {
	var data overviewPage
	for _, part := range []struct {
		needs authz.Function
		fill  func(*call, *overviewPage) error
	}{
		{authz.Keys, a.overviewKeys}, {authz.Doors, a.overviewDoors},
		{authz.Events, a.overviewEvents}, {authz.Events, a.overviewCalendar}, {authz.Gateways, a.overviewGateways},
	} {
		if c.who.Can(part.needs, authz.View) {
			if err := part.fill(c, &data); err != nil {
				return nil, err
			}
		}
	}
	if err := a.overviewEndings(c, &data); err != nil {
		return nil, err
	}
	var err error
	data.Checklist, err = a.checklist(c)
	return page{"overview", data}, err
}

func (a *app) overviewKeys(c *call, data *overviewPage) error {
	keys, err := a.keyRows(c, admin.KeyQuery{Window: admin.Everything()})
	faulty := slices.DeleteFunc(slices.Clone(keys.Items), func(k keyRow) bool { return k.OutOfService == "" })
	data.OutOfServiceCount, data.OutOfService = len(faulty), faulty[:min(len(faulty), overviewRows)]
	away := slices.DeleteFunc(keys.Items, keyRow.In)
	for _, k := range away {
		switch {
		case k.State == decision.Missing:
			data.Missing++
		case k.Overdue:
			data.Overdue++
		}
	}
	leavers := leaversOf(c.Locale, away)
	data.LeaverCount, data.Leavers = len(leavers), leavers[:min(len(leavers), maxLeavers)]
	slices.SortStableFunc(away, func(a, b keyRow) int { return a.urgency().Compare(b.urgency()) })
	data.Keys, data.Out, data.Away = keys.Total, len(away)-data.Missing, away[:min(len(away), overviewRows)]
	return err
}

// urgency orders missing keys first, and then loans by their due time.
func (k keyRow) urgency() time.Time {
	if k.State == decision.Issued && k.Due.IsZero() {
		return k.Since.AddDate(100, 0, 0)
	}
	return k.Due
}

func (a *app) overviewDoors(c *call, data *overviewPage) (err error) {
	data.Lockdowns, err = a.lockdownRows(c)
	return err
}

func (a *app) overviewEvents(c *call, data *overviewPage) error {
	alarms, errAlarms := a.Admin.Alarms(c.ctx, c.who, admin.Window{Limit: overviewRows})
	// Activity is what happens at doors and cabinets. The history has the rest.
	activity, errActivity := a.Admin.Events(c.ctx, c.who, store.Filter{
		Types:       []event.Type{"access", "approval", "badge", "device", "door", "fire", "key", "lock", "lockdown", "slot"},
		NewestFirst: true, Limit: overviewRows,
	})
	rows, err := a.eventRows(c, slices.Concat(alarms.Items, activity.Items)...)
	if err := cmp.Or(errAlarms, errActivity, err); err != nil {
		return err
	}
	data.OpenAlarms, data.Alarms, data.Activity = alarms.Total, rows[:len(alarms.Items)], rows[len(alarms.Items):]
	return nil
}

type calendar struct {
	Days           []calendarDay
	Earlier, Later decision.Date
}

type calendarDay struct {
	admin.Day
	Start time.Time
	Today bool
}

func (a *app) overviewCalendar(c *call, data *overviewPage) error {
	today := decision.DateOf(c.now)
	middle := cmp.Or(c.date("around"), today)
	if c.err != nil {
		return c.err
	}
	days, err := a.Admin.Calendar(c.ctx, c.who, middle.AddDays(-week), 2*week)
	data.Calendar = calendar{Earlier: middle.AddDays(-week), Later: middle.AddDays(week)}
	for _, day := range days {
		data.Calendar.Days = append(data.Calendar.Days, calendarDay{day, c.startOf(day.Date), day.Date == today})
	}
	return err
}

func (f *form) startOf(day decision.Date) time.Time {
	return day.At(decision.TimeOfDay{}, f.now.Location())
}

type gatewayRow struct {
	admin.Gateway
	// Ailing are the devices that are offline or tampered with, and Sound the rest.
	Ailing, Sound []report.Device
}

func (g gatewayRow) Tag() tag {
	switch {
	case !g.Active():
		return tag{tonePlain, "clock", locale.T("Not joined yet")}
	case !g.Online:
		return tag{toneBad, "offline", locale.T("Offline")}
	case g.Keeping || g.Narrowed || len(g.Ailing)+len(g.Status.Problems) > 0:
		return tag{toneWarn, "alert", locale.T("Needs attention")}
	default:
		return tag{toneGood, "check", locale.T("Online")}
	}
}

func (a *app) overviewGateways(c *call, data *overviewPage) error {
	gateways, err := a.Admin.Gateways(c.ctx, c.who)
	for _, g := range gateways {
		if !g.Revoked.IsZero() {
			continue
		}
		row := gatewayRow{Gateway: g}
		for _, device := range g.Status.Devices {
			if device.Online && !device.Tampered {
				row.Sound = append(row.Sound, device)
			} else {
				row.Ailing = append(row.Ailing, device)
			}
		}
		// Nothing is known of the devices of a gateway that is offline.
		if data.Devices += len(g.Status.Devices); g.Online {
			data.Working += len(row.Sound)
		}
		data.Gateways = append(data.Gateways, row)
	}
	return err
}

type dayPage struct {
	Start        time.Time
	Events       []eventRow
	Reservations []reservationRow
	History      string
	More         bool
}

func (a *app) day(c *call) (reply, error) {
	date := cmp.Or(c.date("date"), decision.DateOf(c.now))
	if c.err != nil {
		return nil, c.err
	}
	start, end := c.startOf(date), c.startOf(date.AddDays(1))
	found, errEvents := a.Admin.Events(c.ctx, c.who, store.Filter{Types: []event.Type{"key"}, Since: start, Until: end, NewestFirst: true, Limit: pageSize})
	rows, err := a.eventRows(c, found.Items...)
	data := dayPage{Start: start, Events: rows, More: found.Next != 0, History: link("/history", "from", date, "until", date.AddDays(1))}
	if err == nil && viewsKeys.allows(c.who) {
		data.Reservations, err = a.reservationRows(c, admin.ReservationQuery{Since: start, Until: end})
	}
	return page{"day", data}, cmp.Or(errEvents, err)
}
