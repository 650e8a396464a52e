package notify

import (
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	ada decision.PersonID = iota + 1
	ben
	cleo // has no address
	dev  // has an address that the mail server refuses

	hookKey    = "a key of thirty-two bytes: 12345"
	hookSecret = "whsec_YSBrZXkgb2YgdGhpcnR5LXR3byBieXRlczogMTIzNDU="
)

// site is a database with one gateway, on a clock that the test moves.
type site struct {
	t        *testing.T
	database store.Options
	db       *store.Store
	gateway  *storetest.Gateway
	elapsed  atomic.Int64
}

func eachSite(t *testing.T, test func(*testing.T, *site)) {
	t.Helper()
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := &site{t: t, database: database, db: storetest.Open(t, database)}
		storetest.Put(t, s.db, decision.Policy{
			Site: &decision.Site{Timezone: "Europe/Berlin"},
			People: []decision.Person{
				{ID: ada, Name: "Ada", Email: "ada@example.org"}, {ID: ben, Name: "Ben", Email: "ben@example.org"},
				{ID: cleo, Name: "Cleo"}, {ID: dev, Name: "Dev", Email: "gone@example.org"},
			},
			Keys: []decision.Key{{ID: "K-1", Label: "Minibus", Cabinet: "Office", Slot: 1}, {ID: "K-2"}, {ID: "K-3"}, {ID: "K-4"}},
		})
		s.gateway = storetest.Enroll(t, s.db, "main")
		test(t, s)
	})
}

func (s *site) now() time.Time {
	return time.Date(2026, time.December, 21, 8, 0, 0, 0, time.UTC).Add(time.Duration(s.elapsed.Load()))
}

func (s *site) wait(d time.Duration) { s.elapsed.Add(int64(d)) }

func (s *site) forced(doors ...string) {
	s.t.Helper()
	var events []event.Event
	for _, door := range doors {
		events = append(events, event.Event{Time: s.now(), Type: event.DoorForced, Door: door, Reason: "opened while locked", Alarm: true})
	}
	s.gateway.Send(s.t, events...)
}

// overdue lends keys that fall due now.
func (s *site) overdue(holder decision.PersonID, keys ...decision.KeyID) {
	s.t.Helper()
	for _, key := range keys {
		s.gateway.Send(s.t,
			event.Event{Time: s.now().Add(-time.Second), Type: event.KeyTaken, Person: holder, Key: key, Due: s.now()},
			event.Event{Time: s.now(), Type: event.KeyOverdue, Person: holder, Key: key, Due: s.now()})
	}
}

// server starts a notifier with a connection of its own, as another process would have.
func (s *site) server(settings ...string) *Notifier {
	s.t.Helper()
	n, err := New(s.t.Context(), storetest.Open(s.t, s.database), configure(s.t, settings...), slog.New(slog.DiscardHandler))
	if err != nil {
		s.t.Fatal(err)
	}
	n.now = s.now
	if err := n.Start(s.t.Context()); err != nil {
		s.t.Fatal(err)
	}
	return n
}

// work has a server do all that is due.
func (s *site) work(n *Notifier) {
	s.t.Helper()
	for _, f := range n.feeds {
		if err := n.drain(s.t.Context(), f); err != nil {
			s.t.Error(err)
		}
	}
	if err := n.remind(s.t.Context()); err != nil {
		s.t.Error(err)
	}
}

func (s *site) backlogs(n *Notifier) string {
	s.t.Helper()
	backlogs, err := n.Backlogs(s.t.Context())
	if err != nil {
		s.t.Fatal(err)
	}
	var text strings.Builder
	for _, b := range backlogs {
		fmt.Fprintf(&text, "%s has %d waiting: %s\n", b.Recipient, b.Waiting, b.Fault)
	}
	return text.String()
}

func configure(t *testing.T, settings ...string) *config.Config {
	t.Helper()
	c, err := load(t, settings...)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func load(t *testing.T, settings ...string) (*config.Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "keyward.yaml")
	if err := os.WriteFile(path, []byte("notifications: {"+strings.Join(settings, ", ")+"}\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return config.Load(path)
}

func mailTo(addr, audience string) string {
	return fmt.Sprintf(`mail: {server: %q, security: none, from: "Keyward <keys@example.org>", %s}`, addr, audience)
}

func hookTo(url string) string {
	return fmt.Sprintf("webhooks: [{name: chat, url: %q, secret: %q}]", url, hookSecret)
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func wantNoText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Errorf("%q must not be in:\n%s", part, text)
		}
	}
}
