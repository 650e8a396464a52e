package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// Note is a remark on an event.
type Note struct {
	Time   time.Time `json:"time"`
	By     string    `json:"by,omitempty"`
	ByName string    `json:"by_name,omitempty"`
	Text   string    `json:"text,omitempty"`
}

// Correct appends a correction to an event. The original stays, and so does
// whatever followed from it, such as who holds a key.
func (s *Service) Correct(ctx context.Context, who authz.Principal, id int64, text string) error {
	v, err := s.authorize(ctx, who, authz.Events, authz.Change)
	if err != nil {
		return err
	}
	if strings.TrimSpace(text) == "" {
		return invalid("a correction needs a text that says what is right")
	}
	original, err := s.eventForNote(ctx, v, authz.Change, id, text)
	if err != nil {
		return err
	}
	return s.store.Update(ctx, func(tx *store.Tx) error {
		tx.Record(event.Event{
			Type: event.Corrected, By: who.By(), Subject: subjectOf(id), Message: reason.New("event_corrected", reason.Number("event", id)),
			Person: original.Person, Others: original.Others, Door: original.Door, DoorID: original.DoorRecord, Key: original.Key,
			Personal: event.Personal{Comment: text},
		})
		return nil
	})
}

// Acknowledge closes alarms, all or none. One that is closed already stays as it is.
func (s *Service) Acknowledge(ctx context.Context, who authz.Principal, comment string, ids ...int64) error {
	v, err := s.authorize(ctx, who, authz.Events, authz.Operate)
	if err != nil {
		return err
	}
	if len(ids) > MaxEvents {
		return invalid("at most %d alarms can be acknowledged at once", MaxEvents)
	}
	for _, id := range ids {
		if original, err := s.eventForNote(ctx, v, authz.Operate, id, comment); err != nil {
			return err
		} else if !original.Alarm {
			return invalid("event %d is not an alarm", id)
		}
	}
	return s.store.Update(ctx, func(tx *store.Tx) error {
		return each(ids, func(id int64) error {
			if err := tx.Acknowledge(ctx, who.By(), id, comment); !errors.Is(err, store.ErrNotFound) {
				return err
			}
			return nil
		})
	})
}

// eventForNote checks a remark, and returns the event that it is about.
func (s *Service) eventForNote(ctx context.Context, v view, op authz.Operation, id int64, text string) (store.Entry, error) {
	if err := checkComment(text); err != nil {
		return store.Entry{}, err
	}
	original, _, err := s.entry(ctx, v, id)
	if err == nil && !v.eventInScope(op, original) {
		err = outOfScope(authz.Events, op, locale.T("the event"))
	}
	return original, err
}

func subjectOf(id int64) string { return fmt.Sprintf("event:%d", id) }

// Alarms lists the alarms that nobody has acknowledged, newest first.
func (s *Service) Alarms(ctx context.Context, who authz.Principal, w Window) (Page[Event], error) {
	v, err := s.authorize(ctx, who, authz.Events, authz.View)
	if err != nil {
		return Page[Event]{}, err
	}
	page := Page[Event]{Items: []Event{}}
	first, end := w.bounds()
	filter := store.Filter{OpenAlarms: true, NewestFirst: true}
	if who.CanEverywhere(authz.Events, authz.View) {
		filter.Limit = end
	}
	for entry, err := range s.store.Events(ctx, filter) {
		if err != nil {
			return Page[Event]{}, err
		}
		if shown, ok := v.showEvent(entry); ok {
			if first <= page.Total && page.Total < end {
				page.Items = append(page.Items, shown)
			}
			page.Total++
		}
	}
	if filter.Limit > 0 && page.Total == filter.Limit {
		total, err := s.store.OpenAlarms(ctx)
		if err != nil {
			return Page[Event]{}, err
		}
		page.Total = int(total)
	}
	return page, s.annotate(ctx, v, page.Items, event.Corrected)
}

// annotateFully adds their corrections and acknowledgements to events.
func (s *Service) annotateFully(ctx context.Context, v view, events []Event) error {
	if slices.ContainsFunc(events, func(e Event) bool { return e.Alarm }) {
		return s.annotate(ctx, v, events, event.Corrected, event.AlarmAcknowledged)
	}
	return s.annotate(ctx, v, events, event.Corrected)
}

func (s *Service) annotate(ctx context.Context, v view, events []Event, remarks ...event.Type) error {
	if len(events) == 0 {
		return nil
	}
	bySubject, lowest := make(map[string]*Event, len(events)), events[0].ID
	for i := range events {
		bySubject[subjectOf(events[i].ID)], lowest = &events[i], min(lowest, events[i].ID)
	}
	// A gateway can send any type of event, and is not to be believed about these.
	for entry, err := range s.store.Events(ctx, store.Filter{Types: remarks, Gateway: store.ServerName, After: lowest}) {
		if err != nil {
			return err
		}
		e := bySubject[entry.Subject]
		if e == nil {
			continue
		}
		note := Note{Time: entry.Time}
		if note.By, note.ByName = v.showActor(entry.By); !e.Partial || entry.By == v.who.By() {
			note.Text = entry.Comment
		}
		if entry.Type == event.Corrected {
			e.Corrections = append(e.Corrections, note)
		} else {
			e.Acknowledged = &note
		}
	}
	return nil
}
