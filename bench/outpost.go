package main

import (
	"context"
	"encoding/json"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// serverPatience is how long a row waits for gateways before it fails.
const serverPatience = 5 * time.Minute

// outpost is a simulated gateway: the real journal, stored policy, sync client
// and engine, without devices.
type outpost struct {
	r       *run
	name    string
	journal *journal.Journal
	client  *replicate.Client
	// recorded counts the events that are in the journal.
	recorded atomic.Int64
	policy   atomic.Pointer[adopted]
	changed  chan struct{}
}

// adopted is a policy, and when it came into force.
type adopted struct {
	*decision.Engine
	at time.Time
}

// outpost returns a gateway that has a join token and has not yet connected.
func (h *headquarters) outpost(name string) *outpost {
	r, dir := h.r, h.r.TempDir()
	var invitation struct{ Token string }
	r.must(json.Unmarshal(h.post("/api/gateways", fmt.Sprintf(`{"name": %q}`, name)), &invitation))
	g := &outpost{r: r, name: name, changed: make(chan struct{}, 1)}
	var err error
	g.journal, err = journal.Open(r.Context(), filepath.Join(dir, "journal.db"), journal.Options{})
	r.must(err)
	r.Cleanup(func() { r.must(g.journal.Close()) })
	g.client, err = replicate.Open(r.Context(), replicate.Options{Dir: dir, Journal: g.journal, Join: invitation.Token})
	r.must(err)
	r.Cleanup(func() { r.must(g.client.Close()) })
	return g
}

// connect runs the sync client until stop is called, or the row ends.
func (g *outpost) connect() (stop func()) {
	ctx, cancel := context.WithCancel(g.r.Context())
	var running sync.WaitGroup
	running.Go(func() { _ = g.client.Run(ctx, g) }) // Only a second run fails.
	stop = func() {
		cancel()
		running.Wait()
	}
	g.r.Cleanup(stop)
	return stop
}

// await returns the policy in force, once there is one that satisfies done.
func (g *outpost) await(done func(*decision.Engine) bool) *adopted {
	for {
		if policy := g.policy.Load(); policy != nil && done(policy.Engine) {
			return policy
		}
		select {
		case <-g.changed:
		case <-g.r.Context().Done():
			g.r.Fatal("interrupted")
		case <-time.After(serverPatience):
			g.r.Fatalf("%s did not get the policy: %q", g.name, g.client.Health().Problems)
		}
	}
}

func (g *outpost) awaitPolicy() *decision.Engine {
	return g.await(func(*decision.Engine) bool { return true }).Engine
}

// awaitConfirmed waits until the server has confirmed every recorded event.
func (g *outpost) awaitConfirmed() {
	for began := time.Now(); g.journal.Health().Backlog > 0; time.Sleep(time.Millisecond) {
		g.r.must(g.r.Context().Err())
		if time.Since(began) > serverPatience {
			g.r.Fatalf("%s still has a backlog: %q", g.name, g.client.Health().Problems)
		}
	}
}

// grant records n granted badges, of 10,000 people at 64 doors, in one commit.
func (g *outpost) grant(n int) error {
	events, first := make([]event.Event, n), int(g.recorded.Add(int64(n)))-n
	for i := range events {
		const stride = 7919 // A prime, so that people come in no order.
		door := (first + i) % 64
		events[i] = event.Event{
			Time: time.Now().Truncate(time.Millisecond), Type: event.AccessGranted,
			Person: decision.PersonID(1 + (first+i)*stride%10_000),
			Door:   fmt.Sprintf("Room %d", door), Device: fmt.Sprintf("reader-%d", door),
			Code: "allowed", Rule: 12, Message: grantedByRule(),
		}
	}
	return g.journal.Append(g.r.Context(), journal.Batch{Events: events})
}

func (g *outpost) SetPolicy(policy *decision.Engine) {
	g.policy.Store(&adopted{policy, time.Now()})
	select {
	case g.changed <- struct{}{}:
	default:
	}
}

// Record fails the row: the client records only alarms, and none is due.
func (g *outpost) Record(_ context.Context, e event.Event) error {
	g.r.Errorf("%s raised %s: %s", g.name, e.Type, e.Reason)
	return nil
}

func (*outpost) SetTime(time.Time)                                     {}
func (*outpost) SetHoldings(context.Context, []decision.Holding) error { return nil }
func (*outpost) Execute(context.Context, report.Command) error         { return nil }
func (*outpost) Status() report.Status                                 { return report.Status{ClockTrusted: true} }

// passage is a badge, and a door that it opens at a moment.
type passage struct {
	badge decision.Badge
	door  decision.DoorID
	at    decision.Moment
}

func (p passage) refused(policy *decision.Engine) bool {
	return !policy.CheckBadge(p.badge, p.door, p.at).Granted
}

// passages finds n people of a sample who can open a door, spread over all.
func passages(r *run, policy *decision.Engine, n int) (found []passage) {
	people, now := policy.Count(decision.KindPerson), decision.At(time.Now())
	for id := 1; id <= people && len(found) < n; id++ {
		person := decision.PersonID(id)
		if doors := policy.AppendDoors(nil, person, now); len(doors) > 0 {
			if p := (passage{sample.Badge(person), doors[0], now}); !p.refused(policy) {
				found = append(found, p)
				id += people / n / 2
			}
		}
	}
	if len(found) < n {
		r.Fatalf("found %d people who can open a door, and need %d", len(found), n)
	}
	return found
}

// revoke blocks a badge through the API, and returns the time from before the
// call until the last of the gateways refuses it.
func (h *headquarters) revoke(p passage, gateways ...*outpost) (took time.Duration) {
	began := time.Now()
	h.block(p.badge)
	for _, g := range gateways {
		took = max(took, g.await(p.refused).at.Sub(began))
	}
	return took
}

// grantedByRule is the reason of a usual grant.
func grantedByRule() *reason.Message {
	return reason.New("rule_allow",
		reason.Record("rule", decision.Ref{Kind: decision.KindRule, ID: "12"}, ""),
		reason.Record("target", decision.Ref{Kind: decision.KindDoorGroup, ID: "3"}, "Building 3"),
		reason.Record("subject", decision.Ref{Kind: decision.KindGroup, ID: "7"}, "Department 7"))
}
