package admin

import (
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// MaxEvents is the most events in one page.
const MaxEvents = 1000

// maxScanned is how many events are read for one page of a small department.
const maxScanned = 50_000

// Event is an entry of the history as the principal may see it. A department
// sees the events that involve one of its people, doors or keys. Those of other
// departments are left out of such an event, and so is its free text.
type Event struct {
	store.Entry
	// PersonName ends in "(deleted)" for someone who has been, and is empty once they are erased.
	PersonName string `json:"person_name,omitempty"`
	// Who and With name Person and Others for a page, whatever has become of them.
	// Who also stands for a person of another department, whose id is left out.
	Who  string   `json:"-"`
	With []string `json:"-"`
	// DoorName is what the door is called today, if that is no longer Door.
	DoorName string `json:"door_name,omitempty"`
	// ByName is the name of the person in By, or else By itself.
	ByName string `json:"by_name,omitempty"`
	// Partial says that something of another department has been left out.
	Partial bool `json:"partial,omitempty"`
	// Acknowledged is nil for an open alarm, and for what is no alarm.
	Acknowledged *Note  `json:"acknowledged,omitempty"`
	Corrections  []Note `json:"corrections,omitempty"`
}

// EventPage is a part of the history.
type EventPage struct {
	Items []Event
	// Next is the [store.Filter.After] that continues the listing, or zero at
	// its end. A page can be short, even empty, and not be the last.
	Next int64
}

// Events returns one page of the history, with acknowledgements and corrections.
// A filter's Limit of zero means [DefaultLimit].
func (s *Service) Events(ctx context.Context, who authz.Principal, filter store.Filter) (EventPage, error) {
	v, err := s.authorize(ctx, who, authz.Events, authz.View)
	if err != nil {
		return EventPage{}, err
	}
	page, err := s.events(ctx, v, filter)
	if err != nil {
		return EventPage{}, err
	}
	return page, s.annotateFully(ctx, v, page.Items)
}

func (s *Service) events(ctx context.Context, v view, filter store.Filter) (EventPage, error) {
	page := EventPage{Items: []Event{}}
	if !v.canFilter(filter) {
		return page, nil
	}
	_, limit := Window{Limit: min(filter.Limit, MaxEvents)}.bounds()
	if filter.Limit = maxScanned + 1; v.who.CanEverywhere(authz.Events, authz.View) {
		filter.Limit = limit + 1
	}
	var scanned, last int64
	for entry, err := range s.store.Events(ctx, filter) {
		if err != nil {
			return EventPage{}, err
		}
		shown, ok := v.showEvent(entry)
		if scanned++; ok && len(page.Items) == limit || scanned > maxScanned {
			page.Next = last
			break
		}
		if last = entry.ID; ok {
			page.Items = append(page.Items, shown)
		}
	}
	return page, nil
}

// canFilter is false for a filter that would reveal whom or what an event's
// hidden part is about.
func (v view) canFilter(f store.Filter) bool {
	by, _ := v.showActor(f.By)
	return by == f.By && (f.Person == 0 || v.personInScope(authz.Events, authz.View, f.Person)) &&
		(f.Door == "" || v.doorNameInScope(authz.Events, authz.View, f.Door)) &&
		(f.DoorID == 0 || v.doorInScope(authz.Events, authz.View, f.DoorID)) &&
		(f.Key == "" || v.keyInScope(authz.Events, authz.View, f.Key))
}

// ShowEvents returns what the principal may see of events that the server need
// not have received yet.
func (s *Service) ShowEvents(ctx context.Context, who authz.Principal, events []event.Event) ([]Event, error) {
	v, err := s.authorize(ctx, who, authz.Events, authz.View)
	if err != nil {
		return nil, err
	}
	var visible []Event
	for _, e := range events {
		if shown, ok := v.showEvent(store.Entry{Event: e, DoorRecord: e.DoorID}); ok {
			visible = append(visible, shown)
		}
	}
	return visible, nil
}

// Event finds one event.
func (s *Service) Event(ctx context.Context, who authz.Principal, id int64) (Event, error) {
	v, err := s.authorize(ctx, who, authz.Events, authz.View)
	if err != nil {
		return Event{}, err
	}
	_, shown, err := s.entry(ctx, v, id)
	if err != nil {
		return Event{}, err
	}
	events := []Event{shown}
	err = s.annotateFully(ctx, v, events)
	return events[0], err
}

// entry returns an event whole, and as the principal sees it.
func (s *Service) entry(ctx context.Context, v view, id int64) (store.Entry, Event, error) {
	entry, err := s.store.Event(ctx, id)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return entry, Event{}, err
	}
	if shown, ok := v.showEvent(entry); ok && err == nil {
		return entry, shown, nil
	}
	return entry, Event{}, notFound("there is no event %d", id)
}

// LastEventID returns the id from which [Service.Follow] yields only new events.
func (s *Service) LastEventID(ctx context.Context, who authz.Principal) (int64, error) {
	if err := need(who, authz.Events, authz.View); err != nil {
		return 0, err
	}
	return s.store.LastEventID(ctx)
}

// Follow yields the chosen events after filter.After, and then each new one,
// until ctx ends or an error. It asks who for the principal anew for events that
// have come since it last asked, so that a feed narrows or ends as soon as a
// role is taken away.
func (s *Service) Follow(ctx context.Context, who func(context.Context) (authz.Principal, error), filter store.Filter) iter.Seq2[Event, error] {
	return func(yield func(Event, error) bool) {
		var v view
		var upTo int64
		for entry, err := range s.store.Follow(ctx, filter) {
			if err == nil && (entry.ID > upTo || time.Since(v.now) > time.Second) {
				v, upTo, err = s.reauthorize(ctx, who)
			}
			if err != nil {
				if ctx.Err() == nil {
					yield(Event{}, err)
				}
				return
			}
			if shown, ok := v.showEvent(entry); ok && v.canFilter(filter) && !yield(shown, nil) {
				return
			}
		}
	}
}

// reauthorize returns a view that is no older than the events up to an id.
func (s *Service) reauthorize(ctx context.Context, who func(context.Context) (authz.Principal, error)) (v view, upTo int64, err error) {
	if upTo, err = s.store.LastEventID(ctx); err != nil {
		return v, 0, err
	}
	principal, err := who(ctx)
	if err != nil {
		return v, 0, err
	}
	v, err = s.authorize(ctx, principal, authz.Events, authz.View)
	return v, upTo, err
}

// Verify checks every chain. Chains run through all departments.
func (s *Service) Verify(ctx context.Context, who authz.Principal) ([]store.Chain, error) {
	if err := needEverywhere(who, authz.Events, authz.View); err != nil {
		return nil, err
	}
	return s.store.Verify(ctx)
}

// eventInScope reports whether an event involves a person, door or key in the scope.
func (v view) eventInScope(op authz.Operation, e store.Entry) bool {
	if v.who.CanEverywhere(authz.Events, op) {
		return true
	}
	person := func(id decision.PersonID) bool { return v.personInScope(authz.Events, op, id) }
	return person(e.Person) || slices.ContainsFunc(e.Others, person) ||
		v.doorInScope(authz.Events, op, e.DoorRecord) || v.keyInScope(authz.Events, op, e.Key)
}
