package replicate_test

import (
	"context"
	"database/sql"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

const gatewayRows = ` journal IN (SELECT number FROM journals WHERE gateway = 'main')`

func TestABacklogArrivesOnceAndInOrder(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, s *server) {
		g := s.join("main")
		g.grant(1, 3)
		g.awaitGrants(s, people(1, 3))

		s.stop()
		g.start().grant(4, 1200)
		g.awaitProblem("cannot reach the server")
		if backlog := g.journal.Health().Backlog; backlog != 1197 {
			t.Errorf("backlog = %d, want 1197", backlog)
		}
		s.start()
		g.awaitGrants(s, people(1, 1200))
		g.awaitHealthy()
	})
}

func TestEventsArriveOnceOverABadLink(t *testing.T) {
	t.Parallel()
	for name, f := range map[string]fault{"cut": cut, "answer lost": loseAnswer, "answer cut short": breakOff, "stalled": stall} {
		t.Run(name, func(t *testing.T) {
			s := onSQLite(t)
			g := newGateway(t, s.token("main"))
			g.options.StallTimeout = time.Second
			left := s.failNext(2, "POST journals", f)
			g.open().grant(1, 10)
			g.run().awaitGrants(s, people(1, 10))
			g.grant(11, 20)
			g.awaitGrants(s, people(1, 20))
			if left.Load() > 0 {
				t.Error("the link never failed")
			}
			if alarms := s.events("journal"); len(alarms) > 0 {
				t.Errorf("a bad link raised %+v", alarms)
			}
		})
	}
}

func TestARestoredServerFillsUpAgain(t *testing.T) {
	s := onSQLite(t)
	g := s.join("main")
	g.grant(1, 5)
	g.awaitDrained()
	restore := s.backup()
	g.grant(6, 10)
	g.awaitDrained()

	restore()
	g.awaitGrants(s, people(1, 10))
	s.awaitAlarm(replicate.HistoryLost)
}

func TestEventsCutFromTheEndAreNoticedAndSentAgain(t *testing.T) {
	onEachDatabase(t, func(_ *testing.T, s *server) {
		g := s.join("main")
		g.grant(1, 10)
		g.awaitDrained()
		s.exec(`DELETE FROM events WHERE seq > 7 AND` + gatewayRows)
		g.grant(11, 11)
		s.awaitAlarm(replicate.HistoryLost)
		g.awaitGrants(s, people(1, 11))
	})
}

func TestARowChangedWithItsChainRehashedIsNoticed(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, s *server) {
		g := s.join("main")
		g.grant(1, 10)
		g.awaitDrained()
		id := g.journal.Chains()[0].ID
		events, err := s.store.Sealed(t.Context(), id, 0, 10)
		must.Do(t, err)
		events[3].Body = []byte(strings.Replace(string(events[3].Body), `"person":4`, `"person":99`, 1))
		var at event.Position
		for _, e := range events {
			e = e.Link(id, at)
			at = e.Position()
			s.exec(`UPDATE events SET body = $1, hash = $2 WHERE seq = $3 AND`+gatewayRows, e.Body, e.Hash[:], e.Seq)
		}

		g.grant(11, 11)
		if alarm := s.awaitAlarm(replicate.HistoryChanged); !strings.Contains(alarm.Reason, "From event 4 on") {
			t.Errorf("the alarm does not name event 4: %s", alarm.Reason)
		}
		g.awaitGrants(s, people(1, 3), people(99, 99), people(5, 10), people(4, 4), people(11, 11))
	})
}

func TestAGatewayRestoredFromAnImageCarriesItsEventsOver(t *testing.T) {
	t.Parallel()
	for name, last := range map[string]int{"with nothing new": 100, "behind the server": 102, "past the server": 700} {
		t.Run(name, func(t *testing.T) {
			s := onSQLite(t)
			g := s.join("main")
			g.grant(1, 3)
			g.awaitDrained()
			g.open().grant(4, 6) // unsent in the image, and sent afterwards
			restore := g.image()
			g.start().grant(7, 12)
			g.awaitDrained()

			restore()
			g.open().grant(101, last)
			g.run()
			s.awaitAlarm(replicate.JournalForked)
			g.grant(1000, 1001)
			g.awaitGrants(s, people(1, 12), people(101, last), people(1000, 1001))

			g.start().grant(1002, 1002)
			g.awaitGrants(s, people(1, 12), people(101, last), people(1000, 1002))
			s.awaitAlarm(replicate.JournalForked)
		})
	}
}

func TestAnImageOfAForkedGatewayRestoredTwiceSendsNothingTwice(t *testing.T) {
	s := onSQLite(t)
	g := s.join("main")
	restoreFirst := g.image()
	g.start().grant(1, 5)
	g.awaitDrained()
	restoreFirst()
	g.open().grant(11, 13)
	restoreForked := g.image()
	g.start().grant(14, 14)
	g.awaitGrants(s, people(1, 5), people(11, 14))

	restoreForked()
	g.start().grant(21, 22)
	g.awaitGrants(s, people(1, 5), people(11, 14), people(21, 22))
}

func TestAServerRestoredAfterAForkGetsBothJournalsBack(t *testing.T) {
	s := onSQLite(t)
	g := s.join("main")
	restoreServer := s.backup()
	g.grant(1, 3)
	g.awaitDrained()
	restoreGateway := g.image()
	g.start().grant(4, 5)
	g.awaitDrained()
	restoreGateway()
	g.start().grant(11, 12)
	g.awaitGrants(s, people(1, 5), people(11, 12))

	restoreServer()
	g.awaitGrants(s, people(1, 3), people(11, 12))
}

func TestAServerOlderThanWhatTheGatewayKeepsIsToldWhatIsLost(t *testing.T) {
	s := onSQLite(t)
	g := newGateway(t, s.token("main"))
	g.keep = 20 * time.Millisecond
	g.start().awaitRevision(s)
	restore := s.backup()
	g.grant(1, 10)
	testenv.Eventually(t, "the pruning", func() bool {
		kept, err := g.journal.Read(t.Context(), g.journal.Chains()[0].ID, 0, 10)
		return err == nil && len(kept) == 1
	})

	restore()
	if alarm := s.awaitAlarm(replicate.HistoryLost); !strings.Contains(alarm.Reason, "events 1 to 9") {
		t.Errorf("the alarm does not say what is lost: %s", alarm.Reason)
	}
	g.grant(11, 11)
	g.awaitGrants(s, people(10, 11))
}

func TestAReplacedGatewayStartsANewJournal(t *testing.T) {
	s := onSQLite(t)
	old := s.join("main")
	old.grant(1, 3)
	old.awaitDrained()
	replacement := s.join("main")
	replacement.grant(4, 5)
	old.grant(99, 99)
	old.awaitProblem("does not know this gateway")
	replacement.awaitGrants(s, people(1, 5))
}

func TestAGatewayCannotWriteAnothersJournal(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, s *server) {
		g := s.join("main")
		g.grant(1, 3)
		g.awaitDrained()
		g.stop()
		clone := newGateway(t, s.token("annexe"))
		clone.options.Dir = copyDir(t, g.options.Dir)
		clone.start()
		testenv.Eventually(t, "the new name", func() bool { return clone.client.Health().Name == "annexe" })
		clone.grant(4, 5)
		clone.awaitGrants(s, people(1, 5))
		if alarm := s.awaitAlarm(replicate.JournalForked); alarm.Gateway != "annexe" {
			t.Errorf("the alarm is from %q", alarm.Gateway)
		}
		for _, e := range s.events(event.AccessGranted) {
			if (e.Gateway == "annexe") != (e.Person > 3) {
				t.Errorf("person %d's event is filed under %q", e.Person, e.Gateway)
			}
		}
	})
}

func TestADamagedEventDoesNotBlockThoseBehindIt(t *testing.T) {
	t.Parallel()
	for name, damage := range map[string]string{
		"garbled":   `UPDATE events SET body = x'00ff7b' WHERE place % 16 = 3`,
		"oversized": `UPDATE events SET body = zeroblob(5000000) WHERE place % 16 = 3`,
		"gone":      `DELETE FROM events WHERE place % 16 = 3`,
	} {
		t.Run(name, func(t *testing.T) {
			s := onSQLite(t)
			g := newGateway(t, s.token("main")).open()
			g.grant(1, 5)
			g.stop()
			execSQLite(t, filepath.Join(g.options.Dir, "journal.db"), damage)

			g.start()
			if alarm := s.awaitAlarm(replicate.JournalDamaged); !strings.Contains(alarm.Reason, "event 3") {
				t.Errorf("the alarm does not name event 3: %s", alarm.Reason)
			}
			g.awaitGrants(s, people(1, 2), people(4, 5))
			if name != "gone" {
				s.awaitAlarm(event.Unreadable)
			}
		})
	}
}

func execSQLite(t *testing.T, path, statement string) {
	t.Helper()
	db, err := sql.Open("sqlite", path)
	must.Do(t, err)
	_, err = db.ExecContext(t.Context(), statement)
	must.Do(t, errors.Join(err, db.Close()))
}

// pickyStore cannot store the event of person 3 until it is cured.
type pickyStore struct {
	replicate.Store
	cured atomic.Bool
}

func (p *pickyStore) Append(ctx context.Context, gateway string, id event.JournalID, after event.Position, entries []replicate.Entry) error {
	if !p.cured.Load() && slices.ContainsFunc(entries, func(e replicate.Entry) bool { return e.Event.Person == 3 }) {
		return errors.New("password=hunter2")
	}
	return p.Store.Append(ctx, gateway, id, after, entries)
}

func TestAnEventThatTheServerRefusesIsReported(t *testing.T) {
	picky := new(pickyStore)
	s := onSQLite(t, func(s *server) {
		s.wrap = func(inner replicate.Store) replicate.Store { picky.Store = inner; return picky }
	})
	g := newGateway(t, s.token("main")).open()
	g.grant(1, 5)
	g.run()
	var problems string
	testenv.Eventually(t, "the server to hear of it", func() bool {
		problems = strings.Join(s.mainGateway().Status.Problems, "\n")
		return strings.Contains(problems, "event 3 and those after it are waiting")
	})
	if strings.Contains(problems, "hunter2") {
		t.Errorf("the store's error reached the gateway: %s", problems)
	}
	testenv.Eventually(t, "the alarm", func() bool { return g.journal.Chains()[0].Head.Seq == 6 })

	picky.cured.Store(true)
	g.awaitGrants(s, people(1, 5))
	s.awaitAlarm(replicate.EventsRefused)
}

func TestAGatewayMovesToAnotherServerOnTheSameDatabase(t *testing.T) {
	t.Parallel()
	database := store.Options{Database: testenv.Database(t)}
	first, second := newServer(t, database), newServer(t, database)
	g := first.join("main")
	second.put(school(1))
	g.awaitRevision(second)

	first.failNext(1, "POST journals", loseAnswer)
	g.grant(1, 5)
	testenv.Eventually(t, "the commit", func() bool { return len(second.events(event.AccessGranted)) == 5 })
	first.stop()
	g.options.ServerURL = second.http.URL
	g.start().grant(6, 7)
	g.awaitGrants(second, people(1, 7))
}
