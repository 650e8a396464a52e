package admin

import (
	"context"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// MaxDays is the longest stretch of [Service.Calendar].
const MaxDays = 92

// Held is where a key was at some time.
type Held struct {
	State decision.KeyState `json:"state"`
	// Holder is nil unless the key was issued to someone in the principal's scope.
	Holder *Someone `json:"user,omitempty"`
	// Event is what put the key in that state, or nil if it had no history yet.
	Event *Event `json:"event,omitempty"`
}

// HeldAt says who held a key at a time that has come. The key may since have been deleted.
func (s *Service) HeldAt(ctx context.Context, who authz.Principal, key decision.KeyID, at time.Time) (Held, error) {
	v, err := s.authorize(ctx, who, authz.Events, authz.View)
	if err != nil {
		return Held{}, err
	}
	if key == "" || !v.keyInScope(authz.Events, authz.View, key) {
		return found(Held{}, false, keyRef(key))
	}
	if err := v.checkHeldAt(at); err != nil {
		return Held{}, err
	}
	at = v.moment(at).Wall
	// Loans know of what events alone do not: imported dates, undone slips and late news.
	for loan, err := range s.store.Loans(ctx, store.LoanFilter{Key: key, Since: at, Until: at.Add(time.Microsecond), NewestFirst: true}) {
		if err != nil {
			return Held{}, err
		}
		return s.heldOn(ctx, v, loan)
	}
	filter := store.Filter{Key: key, Types: []event.Type{"key"}, Until: at.Add(time.Microsecond), NewestFirst: true}
	for entry, err := range s.store.Events(ctx, filter) {
		if err != nil {
			return Held{}, err
		}
		// An event that applies to a key without a history says all about it.
		if holding, settles := custody.Fold(decision.Holding{}, entry.Event); settles && holding.State != decision.Issued {
			shown, _ := v.showEvent(entry)
			events := []Event{shown}
			return Held{State: holding.State, Event: &events[0]}, s.annotateFully(ctx, v, events)
		}
	}
	_, listed := v.policy.Key(key)
	return found(Held{State: decision.Available}, listed, keyRef(key))
}

func (s *Service) heldOn(ctx context.Context, v view, loan store.Loan) (Held, error) {
	start, err := s.store.Event(ctx, loan.ID)
	if pruned := errors.Is(err, store.ErrNotFound); pruned {
		start.Key, start.Person = loan.Key, loan.Holder
	} else if err != nil {
		return Held{}, err
	}
	shown, _ := v.showEvent(start)
	held, events := Held{State: decision.Issued}, []Event{shown}
	if shown.Person != 0 {
		held.Holder = &Someone{shown.Person, shown.PersonName}
	}
	if start.ID == 0 {
		return held, nil
	}
	held.Event = &events[0]
	return held, s.annotateFully(ctx, v, events)
}

// Day counts what happened to keys on one day of the site's calendar, without the slips that were undone.
type Day struct {
	Date decision.Date `json:"date"`
	// Issues includes hand-overs.
	Issues  int `json:"issues"`
	Returns int `json:"returns"`
	// Reservations counts those that cover any part of the day.
	Reservations int `json:"reservations"`
}

// Calendar returns so many days, from first on.
func (s *Service) Calendar(ctx context.Context, who authz.Principal, first decision.Date, days int) ([]Day, error) {
	v, err := s.authorize(ctx, who, authz.Events, authz.View)
	if err != nil {
		return nil, err
	}
	if first.IsZero() || days < 1 || days > MaxDays {
		return nil, invalid("a calendar needs a first day, and has 1 to %d days", MaxDays)
	}
	start := func(day int) time.Time { return first.AddDays(day).At(decision.TimeOfDay{}, v.policy.Location()) }
	v.who = who.WithoutOwnKeys()
	calendar, reservations := make([]Day, days), v.reservations()
	byDate := map[decision.Date]*Day{}
	for i := range calendar {
		from, until := start(i), start(i+1)
		calendar[i] = Day{
			Date:         first.AddDays(i),
			Reservations: count(slices.Values(reservations), func(r Reservation) bool { return r.From.Before(until) && r.Until.After(from) }),
		}
		byDate[calendar[i].Date] = &calendar[i]
	}
	undone, err := s.undoneSlips(ctx, start(0))
	if err != nil {
		return nil, err
	}
	types := []event.Type{event.KeyTaken, event.KeyHandedOver, event.KeyReturned}
	for e, err := range s.store.Events(ctx, store.Filter{Types: types, Since: start(0), Until: start(days)}) {
		switch day := byDate[decision.DateOf(e.Time.In(v.policy.Location()))]; {
		case err != nil:
			return nil, err
		case day == nil || !e.Since.IsZero() || undone[e.ID] || !v.eventInScope(authz.View, e):
		case e.Type == event.KeyReturned:
			day.Returns++
		default:
			day.Issues++
		}
	}
	return calendar, nil
}

// ExportEvents writes all the chosen events as CSV, with times in the site's
// zone. It writes nothing before it fails with one of errkind's kinds.
func (s *Service) ExportEvents(ctx context.Context, who authz.Principal, w io.Writer, filter store.Filter) error {
	v, err := s.authorize(ctx, who, authz.Events, authz.View)
	if err != nil {
		return err
	}
	out := csv.NewWriter(w)
	// The byte order mark tells spreadsheets that this is UTF-8.
	rows := [][]string{{
		"\ufeffid", "time", "type", "person", "name", "door", "key", "gateway", "alarm", "reason", "by", "comment", "badge", "subject", "corrections",
		"others", "other_names", "due", "label", "cabinet",
	}}
	labels := keyLabels{service: s, view: v}
	for filter.Limit = MaxEvents; ; rows = nil {
		page, err := s.events(ctx, v, filter)
		if err != nil {
			return err
		}
		if err := s.annotate(ctx, v, page.Items, event.Corrected); err != nil {
			return err
		}
		for _, e := range page.Items {
			label, err := labels.of(ctx, e.Key)
			if err != nil {
				return err
			}
			rows = append(rows, e.cells(v.policy.Location(), label))
		}
		if err := out.WriteAll(rows); err != nil || page.Next == 0 {
			return err
		}
		filter.After = page.Next
	}
}

func (e Event) cells(zone *time.Location, label string) []string {
	var person, due string
	if !e.Due.IsZero() {
		due = e.Due.In(zone).Format(time.RFC3339)
	}
	others := listOf(slices.Values(e.Others), all, func(id decision.PersonID) string { return strconv.FormatInt(int64(id), 10) })
	if e.Person != 0 {
		person = strconv.FormatInt(int64(e.Person), 10)
	}
	corrections := listOf(slices.Values(e.Corrections), all, func(n Note) string { return n.Text })
	cells := []string{
		strconv.FormatInt(e.ID, 10), e.Time.In(zone).Format(time.RFC3339), string(e.Type), person, e.PersonName, e.Door, string(e.Key),
		e.Gateway, strconv.FormatBool(e.Alarm), e.Reason, e.ByName, e.Comment, string(e.Badge), e.Subject, strings.Join(corrections, " / "),
		strings.Join(others, "; "), strings.Join(e.With, "; "), due, label, e.Cabinet,
	}
	for i, cell := range cells {
		cells[i] = tables.Escape(cell)
	}
	return cells
}
