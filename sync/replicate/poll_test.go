package replicate_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestAReplacementGatewayTakesTheHoldersBeforeItsFirstPolicy(t *testing.T) {
	s := onSQLite(t)
	s.put(school(3))
	old := storetest.Enroll(t, s.store, "old")
	keyEvent := func(kind event.Type, key decision.KeyID, person decision.PersonID) {
		old.Send(t, event.Event{Time: time.Now(), Type: kind, Key: key, Person: person})
	}
	keyEvent(event.KeyTaken, "K-1", 1)
	keyEvent(event.KeyTaken, "K-2", 2)

	g := newGateway(t, s.token("main"))
	g.options.Holdings, g.told.refuse = true, errors.New("disk is full")
	g.start().awaitProblem("disk is full")
	g.change(func(t *told) { t.refuse = nil })
	g.awaitRevision(s)
	holders := func() (list string) {
		for _, h := range g.knows().holdings {
			if h.State == decision.Issued {
				list += fmt.Sprint(h.Key, ":", h.Holder, " ")
			}
		}
		return list
	}
	if order := g.knows().order; !slices.Equal(order, []string{"holdings", "policy"}) || holders() != "K-1:1 K-2:2 " {
		t.Fatalf("the gateway was told %v, with holders %s", order, holders())
	}

	keyEvent(event.KeyReturned, "K-1", 1)
	keyEvent(event.KeyTaken, "K-3", 3)
	testenv.Eventually(t, "the later changes", func() bool { return holders() == "K-2:2 K-3:3 " })
}

func TestACommandReachesItsOwnGatewayOnce(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, s *server) {
		g, other := s.join("main"), s.join("annexe")
		s.send(report.Command{Action: report.CheckOut, Key: "K-1", Person: 1})
		testenv.Eventually(t, "the check-out", func() bool { return len(g.knows().commands) > 0 })
		s.send(report.Command{Action: report.Unlock, Door: "Gym"})
		testenv.Eventually(t, "the unlock", func() bool { return len(g.knows().commands) > 1 })
		s.put(school(1))
		g.awaitRevision(s)
		other.awaitRevision(s)

		got := g.knows().commands
		if len(got) != 2 || !got[0].Deadline.IsZero() || got[1].Door != "Gym" || got[1].Deadline.IsZero() {
			t.Errorf("commands = %+v, want a durable check-out and an expiring unlock", got)
		}
		if len(other.knows().commands) > 0 {
			t.Error("another gateway got the commands")
		}
	})
}

func TestADelayedUnlockDoesNotOutliveItsTenSeconds(t *testing.T) {
	s := onSQLite(t)
	g := s.join("main")
	g.stop()
	s.send(report.Command{Action: report.Unlock, Door: "Gym"})
	latest := time.Now().Add(report.UnlockLifetime)
	s.failNext(1, "POST poll", func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		held := httptest.NewRecorder()
		next.ServeHTTP(held, r)
		<-time.After(200 * time.Millisecond) // the delay under test
		_, _ = w.Write(held.Body.Bytes())
	})
	g.start()
	testenv.Eventually(t, "the unlock", func() bool { return len(g.knows().commands) == 1 })
	if deadline := g.knows().commands[0].Deadline; deadline.IsZero() || deadline.After(latest) {
		t.Errorf("the deadline is %v, later than %v", deadline, latest)
	}
}

func TestStatusGoesUpAndTheTimeComesDown(t *testing.T) {
	s := onSQLite(t)
	before := time.Now()
	g := s.join("main")
	testenv.Eventually(t, "the time", func() bool { return g.knows().time.After(before) })
	testenv.Eventually(t, "the first report", func() bool { return !s.mainGateway().Contact.IsZero() })
	g.change(func(t *told) { t.status.Doors = []report.Door{{Name: "Gym", Forced: true}} })
	g.client.StatusChanged()
	testenv.Eventually(t, "the forced door", func() bool {
		doors := s.mainGateway().Status.Doors
		return len(doors) == 1 && doors[0].Forced
	})
}

func TestAStalledPollIsGivenUp(t *testing.T) {
	s := onSQLite(t)
	s.put(school(1))
	left := s.failNext(1, "POST poll", stall)
	g := newGateway(t, s.token("main"))
	g.options.StallTimeout = 500 * time.Millisecond
	g.start().awaitRevision(s)
	if left.Load() >= 0 {
		t.Error("the gateway did not poll again")
	}
}

type countingStore struct {
	replicate.Store
	reads atomic.Int32
}

func (c *countingStore) Records(ctx context.Context, q replicate.RecordQuery) ([]replicate.Revised, error) {
	c.reads.Add(1)
	return c.Store.Records(ctx, q)
}

func TestGatewaysShareTheReadingOfAChange(t *testing.T) {
	counting := new(countingStore)
	s := onSQLite(t, func(s *server) {
		s.wrap = func(inner replicate.Store) replicate.Store { counting.Store = inner; return counting }
	})
	s.put(school(1))
	gateways := make([]*gateway, 10)
	for i := range gateways {
		gateways[i] = s.join(fmt.Sprint("gateway ", i))
	}
	before := counting.reads.Load()
	s.put(block(1))
	for _, g := range gateways {
		g.awaitRevision(s)
	}
	if reads := counting.reads.Load() - before; int(reads) > len(gateways)/2 {
		t.Errorf("%d gateways took %d reads of the records", len(gateways), reads)
	}
}

func TestAFirstCabinetDoesNotWaitForAHeldPoll(t *testing.T) {
	s := onSQLite(t)
	s.put(school(1))
	storetest.Enroll(t, s.store, "old").Send(t, event.Event{Time: time.Now(), Type: event.KeyTaken, Key: "K-1", Person: 1})
	g := newGateway(t, s.token("main"))
	g.options.StallTimeout = time.Hour
	g.open()
	stalls := s.failNext(1, "POST poll", stall)
	g.run()
	testenv.Eventually(t, "a poll that is never answered", func() bool { return stalls.Load() <= 0 })

	g.client.WantHoldings()
	testenv.Eventually(t, "the holdings", func() bool { return len(g.knows().holdings) == 1 })
}
