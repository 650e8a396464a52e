package reports

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// doorOutcomes has the events that count as a door's activity, in a report's words.
func doorOutcomes() map[event.Type]string {
	return map[event.Type]string{
		event.AccessGranted:    locale.Mark("door outcome|granted"),
		event.AccessDenied:     locale.Mark("door outcome|refused"),
		event.DoorRemoteUnlock: locale.Mark("door outcome|unlocked remotely"),
		event.DoorExitButton:   locale.Mark("door outcome|exit button"),
		event.DoorForced:       locale.Mark("door outcome|forced"),
		event.DoorHeld:         locale.Mark("door outcome|held open"),
	}
}

// eventsOf yields the events of some types in the table's period, by time.
func eventsOf(ctx context.Context, a *admin.Service, who authz.Principal, t *Table, types ...event.Type) (iter.Seq2[admin.Event, error], error) {
	return a.AllEvents(ctx, who, store.Filter{Types: types, Since: cmp.Or(t.Query.Since, time.Unix(0, 0)), Until: t.Query.Until})
}

// doorEvents leaves out what happened at cabinets, and at other departments' doors.
func doorEvents(ctx context.Context, a *admin.Service, who authz.Principal, t *Table) (iter.Seq2[admin.Event, error], error) {
	events, err := eventsOf(ctx, a, who, t, slices.Sorted(maps.Keys(doorOutcomes()))...)
	return func(yield func(admin.Event, error) bool) {
		for e, err := range events {
			if (err != nil || e.Door != "") && !yield(e, err) {
				return
			}
		}
	}, err
}

// doorOf returns what an event's door is called today.
func doorOf(e admin.Event) string { return cmp.Or(e.DoorName, e.Door) }

func eventColumns(t *Table, middle ...column[admin.Event]) []column[admin.Event] {
	return slices.Concat([]column[admin.Event]{
		id("event", func(e admin.Event) int64 { return e.ID }),
		instant("time", "column|Time", func(e admin.Event) time.Time { return e.Time }),
		text("clock", "column|Clock", func(e admin.Event) string {
			if e.ClockUntrusted {
				return t.locale.T("clock|not trusted")
			}
			return ""
		}),
		text("door", "column|Door", doorOf),
		text("person", "column|Person", func(e admin.Event) string { return cmp.Or(e.Who, e.ByName) }),
		id("person_id", func(e admin.Event) decision.PersonID { return e.Person }),
		text("badge", "column|Badge", func(e admin.Event) string { return string(e.Badge) }),
	}, middle, []column[admin.Event]{
		text("reason", "column|Reason", func(e admin.Event) string { return e.Reason }),
		text("code", "", func(e admin.Event) string { return e.Code }),
	})
}

func doorActivity(ctx context.Context, a *admin.Service, who authz.Principal, t *Table) error {
	events, err := doorEvents(ctx, a, who, t)
	outcomes := doorOutcomes()
	setRows(t, events, eventColumns(t, text("outcome", "column|Outcome", func(e admin.Event) string { return t.locale.Lookup(outcomes[e.Type]) }))...)
	return err
}

func refusals(ctx context.Context, a *admin.Service, who authz.Principal, t *Table) error {
	events, err := eventsOf(ctx, a, who, t, event.AccessDenied)
	setRows(t, events, eventColumns(t,
		text("cabinet", "column|Cabinet", func(e admin.Event) string { return e.Cabinet }),
		text("key", "column|Key", func(e admin.Event) string { return string(e.Key) }),
	)...)
	return err
}

// doorTally counts one door's events by type.
type doorTally struct {
	id     decision.DoorID
	name   string
	events map[event.Type]int
}

func doorUse(ctx context.Context, a *admin.Service, who authz.Principal, t *Table) error {
	subjects, err := a.Subjects(ctx, who)
	if err != nil {
		return err
	}
	events, err := doorEvents(ctx, a, who, t)
	if err != nil {
		return err
	}
	// A door goes by its id, or by its name if the policy never had it.
	type doorKey struct {
		id   decision.DoorID
		name string
	}
	tallies := map[doorKey]*doorTally{}
	for door, name := range subjects.DoorNames {
		tallies[doorKey{id: door}] = &doorTally{door, name, map[event.Type]int{}}
	}
	for e, err := range events {
		if err != nil {
			return err
		}
		key := doorKey{id: e.DoorRecord}
		if key.id == 0 {
			key.name = e.Door
		}
		if tallies[key] == nil {
			tallies[key] = &doorTally{key.id, e.Door, map[event.Type]int{}}
		}
		tallies[key].events[e.Type]++
	}
	doors := slices.SortedFunc(maps.Values(tallies), func(a, b *doorTally) int { return cmp.Compare(a.id, b.id) })
	search.SortIn(t.locale, doors, func(d *doorTally) string { return d.name })
	of := func(kind event.Type) func(*doorTally) int { return func(d *doorTally) int { return d.events[kind] } }
	t.chart = &chartSpec{t.locale.T("Doors with the most grants"), []string{"door"}, "granted"}
	setRows(t, listed(doors),
		id("door_id", func(d *doorTally) decision.DoorID { return d.id }),
		text("door", "column|Door", func(d *doorTally) string { return d.name }),
		count("granted", "column|Granted", of(event.AccessGranted)),
		count("refused", "column|Refused", of(event.AccessDenied)),
		count("remote_unlocks", "column|Remote unlocks", of(event.DoorRemoteUnlock)),
		count("exit_button", "column|Exit button", of(event.DoorExitButton)),
		count("forced", "column|Forced", of(event.DoorForced)),
		count("held_open", "column|Held open", of(event.DoorHeld)),
	)
	return nil
}
