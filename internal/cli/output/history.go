package output

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// Query is a choice of events as someone typed it.
type Query struct {
	Person, Door, Key, Gateway, By string
	Types                          []event.Type
	Alarms                         bool
	Since, Until                   string
	// Last keeps only so many of the latest events.
	Last int
	// Follow goes on with each new event until the context ends.
	Follow bool
}

// Events writes the chosen events, oldest first, in constant memory.
func (p Printer) Events(ctx context.Context, db *store.Store, q Query) error {
	filter, err := p.filter(ctx, db, q)
	if err != nil {
		return err
	}
	if q.Last > 0 {
		if filter.After, err = beforeLast(ctx, db, filter, q.Last); err != nil {
			return err
		}
	}
	if q.Follow {
		return p.events(db.Follow(ctx, filter))
	}
	buffer := bufio.NewWriter(p.Out)
	p.Out = buffer
	return errors.Join(p.events(db.Events(ctx, filter)), buffer.Flush())
}

// beforeLast returns the id of the entry that the last n follow, or zero if there are no more than n.
func beforeLast(ctx context.Context, db *store.Store, filter store.Filter, n int) (int64, error) {
	filter.NewestFirst, filter.Limit = true, n+1
	for entry, err := range db.Events(ctx, filter) {
		if n--; n < 0 || err != nil {
			return entry.ID, err
		}
	}
	return 0, nil
}

func (p Printer) filter(ctx context.Context, db *store.Store, q Query) (store.Filter, error) {
	f := store.Filter{Key: decision.KeyID(q.Key), Gateway: q.Gateway, Types: q.Types, Alarms: q.Alarms}
	now := time.Now().In(p.Policy.Location())
	var errSince, errUntil, errPerson, errDoor, errKey, errGateway, errBy error
	f.Since, errSince = lookup.ParseTime(q.Since, now, lookup.Ago)
	f.Until, errUntil = lookup.ParseTime(q.Until, now, lookup.Ago)
	if q.Last < 0 {
		return f, errors.New("--last takes a number of events from 1")
	}
	// What the policy no longer has may still be in the history.
	if q.Person != "" {
		f.Person, errPerson = p.PersonInHistory(ctx, db, q.Person)
	}
	if q.Door != "" {
		door, err := lookup.Door(p.Policy, q.Door)
		f.Door, errDoor = door.Name, err
		if errors.Is(err, errkind.ErrNotFound) {
			f.Door = q.Door
			errDoor = unlessAny(db.Events(ctx, store.Filter{Door: f.Door, Limit: 1}), err)
		}
	}
	if _, listed := p.Policy.Key(f.Key); q.Key != "" && !listed {
		errKey = unlessAny(db.Events(ctx, store.Filter{Key: f.Key, Limit: 1}), fmt.Errorf("there is no key %q", q.Key))
	}
	if q.Gateway != "" && q.Gateway != store.ServerName {
		errGateway = knownGateway(ctx, db, q.Gateway)
	}
	f.By, errBy = p.actor(ctx, db, q.By)
	return f, errors.Join(errSince, errUntil, errPerson, errDoor, errKey, errGateway, errBy)
}

// actor returns the [event.Event.By] of a person, or takes the text for one if events have it.
func (p Printer) actor(ctx context.Context, db *store.Store, text string) (string, error) {
	if text == "" {
		return "", nil
	}
	id, err := p.PersonInHistory(ctx, db, text)
	if errors.Is(err, errkind.ErrNotFound) {
		return text, unlessAny(db.Events(ctx, store.Filter{By: text, Limit: 1}),
			fmt.Errorf("nothing was done by %q (name a person, token:NAME, source:NAME or \"command line\")", text))
	}
	return fmt.Sprintf("person:%d", id), err
}

func knownGateway(ctx context.Context, db *store.Store, name string) error {
	gateways, err := db.Gateways(ctx)
	if err == nil && !slices.ContainsFunc(gateways, func(g store.Gateway) bool { return g.Name == name }) {
		return fmt.Errorf("there is no gateway %q (`keyward gateways` names them)", name)
	}
	return err
}

func unlessAny(entries iter.Seq2[store.Entry, error], otherwise error) error {
	for _, err := range entries {
		return err
	}
	return otherwise
}

func (p Printer) events(entries iter.Seq2[store.Entry, error]) error {
	encoder := json.NewEncoder(p.Out)
	for entry, err := range entries {
		switch {
		case err != nil:
		case p.JSON:
			err = encoder.Encode(entry.Event)
		default:
			err = p.Line("%s  %-14s %-17s %s",
				entry.Time.In(p.Policy.Location()).Format(time.DateTime), entry.Gateway, entry.Type, p.Describe(entry.Event))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// Describe says who and what an event is about, and its reason.
func (p Printer) Describe(e event.Event) string { return p.reader().Describe(e) }

// Chains writes the verdict on each journal, and reports whether all are sound.
func (p Printer) Chains(chains []store.Chain) (sound bool, err error) {
	sound = !slices.ContainsFunc(chains, func(c store.Chain) bool { return c.Fault != "" })
	return sound, table(p, chains, "There are no events yet.", "GATEWAY\tJOURNAL\tSOUND EVENTS\tVERDICT", func(c store.Chain) []string {
		verdict := "ok, ends in " + c.Head.Hash.String()[:16]
		if c.Pruned > 0 {
			verdict += fmt.Sprintf(", starts after event %d", c.Pruned)
		}
		if c.Fault != "" {
			verdict = "BROKEN: " + c.Fault
		}
		if c.EventID != 0 {
			verdict += fmt.Sprintf(" (number %d of this journal is event %d in History)", c.Break.Seq, c.EventID)
		}
		return []string{c.Gateway, string(c.Journal), strconv.FormatInt(c.Head.Seq-c.Pruned, 10), verdict}
	})
}
