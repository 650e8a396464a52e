package rest

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// ScheduleFields are a weekly pattern on the site's clock, less some dates.
type ScheduleFields struct {
	Name   string          `json:"name"`
	Weekly []period        `json:"weekly"`
	Except []decision.Date `json:"except,omitempty" doc:"Dates, as 2027-06-30, on which no period starts."`

	ExceptCalendars *[]decision.CalendarID `json:"except_calendar_ids,omitempty" doc:"Calendars on whose days no period starts. Left out, they stay."`
	CalendarHours   *[]calendarHours       `json:"calendar_hours,omitempty" doc:"Other hours on calendars' days; the first that applies counts. Left out, they stay."`
}

type calendarHours struct {
	Calendar decision.CalendarID `json:"calendar_id"`
	Weekly   []period            `json:"weekly"`
}

type period struct {
	Days []string           `json:"days" enum:"mon,tue,wed,thu,fri,sat,sun"`
	From decision.TimeOfDay `json:"from" doc:"As 07:00."`
	To   decision.TimeOfDay `json:"to" doc:"On the next day, unless it is after from."`
}

// weekdays are in the order of [time.Weekday].
func weekdays() []string { return []string{"sun", "mon", "tue", "wed", "thu", "fri", "sat"} }

func (p period) record() decision.Period {
	day := func(name string) time.Weekday { return time.Weekday(slices.Index(weekdays(), name)) }
	return decision.Period{Days: convert(p.Days, day), From: p.From, To: p.To}
}

func periodOf(p decision.Period) period {
	return period{convert(p.Days, func(day time.Weekday) string { return weekdays()[day] }), p.From, p.To}
}

func (s ScheduleFields) patch(record *decision.Schedule) {
	schema.Assign(record, s)
	record.Weekly = convert(s.Weekly, period.record)
	if s.CalendarHours != nil {
		record.CalendarHours = convert(*s.CalendarHours, func(h calendarHours) decision.CalendarHours {
			return decision.CalendarHours{Calendar: h.Calendar, Weekly: convert(h.Weekly, period.record)}
		})
	}
}

type schedule struct {
	ID decision.ScheduleID `json:"id"`
	ScheduleFields
}

func scheduleOf(s decision.Schedule) schedule {
	fields := shapeOf[ScheduleFields](s)
	fields.Weekly = convert(s.Weekly, periodOf)
	if len(s.CalendarHours) > 0 {
		fields.CalendarHours = new(convert(s.CalendarHours, func(h decision.CalendarHours) calendarHours {
			return calendarHours{h.Calendar, convert(h.Weekly, periodOf)}
		}))
	}
	return schedule{s.ID, fields}
}

type settings struct {
	Timezone       string              `json:"timezone" example:"Europe/Berlin"`
	Resolution     decision.Resolution `json:"resolution" enum:"nearest,flat"`
	KeyLimit       int                 `json:"key_limit" doc:"How many keys one person may hold. Zero means any number."`
	OverdueBlocks  bool                `json:"overdue_blocks" doc:"Refuse a new key to anyone who holds an overdue one."`
	LockdownExempt []decision.GroupID  `json:"lockdown_exempt_group_ids"`

	CollectWithin     *int64 `json:"collect_within_seconds,omitempty" minimum:"0" maximum:"316224000" doc:"When a reservation lapses. Zero means an hour for a pool, and never for one key. Left out, it stays, as do the fields below."`
	ReservationLength *int64 `json:"reservation_length_seconds,omitempty" minimum:"0" maximum:"316224000" doc:"The longest that people may reserve for themselves. Zero means 7 days."`
	ReservationLimit  *int   `json:"reservation_limit,omitempty" doc:"How many reservations people may make for themselves. Zero means 20."`
	ExtensionLength   *int64 `json:"extension_length_seconds,omitempty" minimum:"0" maximum:"316224000" doc:"By how much holders may extend their own loan at a time. Zero means not at all."`
	ExtensionLimit    *int   `json:"extension_limit,omitempty" doc:"How often they may. Zero means once."`

	Language *string `json:"language,omitempty" example:"de" doc:"For people who have none. Empty means English. Left out, it stays."`
}

func settingsOf(site decision.Site) settings {
	seconds := func(d time.Duration) *int64 {
		if d == 0 {
			return nil
		}
		return new(int64(d / time.Second))
	}
	s := shapeOf[settings](site)
	s.CollectWithin, s.ReservationLength = seconds(site.CollectWithin), seconds(site.ReservationLength)
	s.ExtensionLength = seconds(site.ExtensionLength)
	return s
}

func (s settings) patch(site *decision.Site) {
	schema.Assign(site, s)
	if s.CollectWithin != nil {
		site.CollectWithin = time.Duration(*s.CollectWithin) * time.Second
	}
	if s.ExtensionLength != nil {
		site.ExtensionLength = time.Duration(*s.ExtensionLength) * time.Second
	}
	if s.ReservationLength != nil {
		site.ReservationLength = time.Duration(*s.ReservationLength) * time.Second
	}
}

type settingsChange struct {
	DryRunOptions
	Conditional
	Body settings
}

func (r *router) settingRoutes() {
	r.calendarRoutes()
	viewRules := can(authz.View, authz.Rules)
	serve(r, route{"GET /api/schedules", "List the schedules", viewRules},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]schedule, error) {
			schedules, err := r.Admin.Schedules(ctx, who)
			return convert(schedules, scheduleOf), err
		})
	serveRecord(r, route{"GET /api/schedules/{id}", "One schedule", viewRules},
		func(ctx context.Context, who authz.Principal, in *byID[decision.ScheduleID]) (schedule, etag.Tag, error) {
			found, err := r.Admin.Schedule(ctx, who, in.ID)
			return scheduleOf(found), etag.Of(found), err
		})
	serveEdit(r, route{"POST /api/schedules", "Add a schedule", canEverywhere(authz.Create, authz.Rules)}, "Schedule added.",
		func(in *change[ScheduleFields]) admin.Edit { return admin.Add(schema.Schedules, in.Body.patch) }, created)
	serveEdit(r, route{"PUT /api/schedules/{id}", "Replace a schedule", canEverywhere(authz.Change, authz.Rules)}, "Schedule changed.",
		func(in *replacement[decision.ScheduleID, ScheduleFields]) admin.Edit {
			return admin.Change(schema.Schedules, in.ID, in.Body.patch)
		})
	serveEdit(r, route{"DELETE /api/schedules/{id}", "Delete a schedule that no rule uses", canEverywhere(authz.Delete, authz.Rules)}, "Schedule deleted.",
		func(in *removal[decision.ScheduleID]) admin.Edit { return admin.Delete(schema.Schedules, in.ID) })

	serveRecord(r, route{"GET /api/settings", "The site's settings", viewRules},
		func(ctx context.Context, who authz.Principal, _ *struct{}) (settings, etag.Tag, error) {
			site, err := r.Admin.Site(ctx, who)
			version := etag.Of(site)
			site.Timezone, site.Resolution = cmp.Or(site.Timezone, "UTC"), cmp.Or(site.Resolution, decision.Nearest)
			return settingsOf(site), version, err
		})
	serveEdit(r, route{"PUT /api/settings", "Replace the site's settings", canEverywhere(authz.Change, authz.Rules)}, "Settings changed.",
		func(in *settingsChange) admin.Edit {
			return admin.Change(schema.Site, "", in.Body.patch)
		})
}
