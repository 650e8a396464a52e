// Package storetest runs a test against each database that the store supports.
package storetest

import (
	"crypto/rand"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// Each runs test, in parallel, on an empty SQLite and an empty Postgres database.
func Each(t *testing.T, test func(t *testing.T, database store.Options)) {
	t.Helper()
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		test(t, store.Options{Dir: t.TempDir()})
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		test(t, store.Options{Dir: t.TempDir(), Database: testenv.Database(t)})
	})
}

// Open opens a store until the test ends. Two on one database stand for two processes.
func Open(t testing.TB, database store.Options) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), database)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

// Put adds records to the policy.
func Put(t testing.TB, s *store.Store, records decision.Policy) {
	t.Helper()
	err := s.Edit(t.Context(), "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
		return decision.Change{Put: records}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

// History returns the entries that a filter chooses.
func History(t testing.TB, s *store.Store, filter store.Filter) []store.Entry {
	t.Helper()
	var entries []store.Entry
	for entry, err := range s.Events(t.Context(), filter) {
		if err != nil {
			t.Fatal(err)
		}
		entries = append(entries, entry)
	}
	return entries
}

// Gateway plays an enrolled gateway, straight against the store.
type Gateway struct {
	Name       string
	Credential event.Hash
	Journal    event.JournalID
	// Head is the position after the events sealed so far.
	Head  event.Position
	store *store.Store
}

// Enroll invites a gateway and redeems its token.
func Enroll(t testing.TB, s *store.Store, name string) *Gateway {
	t.Helper()
	g := &Gateway{Name: name, Credential: RandomHash(), Journal: event.NewJournalID(), store: s}
	token := RandomHash()
	if err := s.Invite(t.Context(), "test", name, token); err != nil {
		t.Fatal(err)
	}
	if _, err := s.Redeem(t.Context(), token, g.Credential); err != nil {
		t.Fatal(err)
	}
	return g
}

// RandomHash stands for the digest of a fresh secret.
func RandomHash() (h event.Hash) {
	rand.Read(h[:])
	return h
}

// Seal chains events to the gateway's journal without sending them.
func (g *Gateway) Seal(t testing.TB, events ...event.Event) []replicate.Entry {
	t.Helper()
	entries := make([]replicate.Entry, len(events))
	for i, e := range events {
		sealed, err := event.Seal(g.Journal, g.Head, e)
		if err != nil {
			t.Fatal(err)
		}
		entries[i], g.Head = replicate.Entry{Sealed: sealed, Event: sealed.Event()}, sealed.Position()
		entries[i].Event.Gateway = g.Name
	}
	return entries
}

// Send seals events and stores them.
func (g *Gateway) Send(t testing.TB, events ...event.Event) {
	t.Helper()
	after := g.Head
	if err := g.store.Append(t.Context(), g.Name, g.Journal, after, g.Seal(t, events...)); err != nil {
		t.Fatal(err)
	}
}
