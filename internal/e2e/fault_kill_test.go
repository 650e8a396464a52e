package e2e

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	// giveUp is how long someone waits at a door: longer than an unlock can be late.
	giveUp = 10 * time.Second
	// fobGap is longer than a reader takes two taps for one.
	fobGap = 1200 * time.Millisecond
)

// The seed fixes who is killed and after what pause. What the processes are
// doing just then is up to the scheduler.
func TestKillsAtRandomMomentsLoseNoUnlockAndRepeatNone(t *testing.T) {
	t.Parallel()
	kills, seed := size(t, "KEYWARD_TEST_KILLS", 12), size(t, "KEYWARD_TEST_SEED", 1)
	c := newCampus(t, testenv.Database(t))
	c.configure("  flood_limit: 1000\n")
	k := &killer{campus: c, random: rand.New(rand.NewPCG(uint64(seed), 0))}
	k.queues = []*queue{k.queueAt("Lab", "lab", c.lab), k.queueAt("Main entrance", "entrance", c.entrance)}
	k.server = c.startServer()
	k.bootGateway()
	for k.gatewayKills+k.serverKills < kills && !t.Failed() {
		k.strike()
	}
	k.awaitTraffic()
	k.endTraffic()
	k.gateway.stop()
	c.cabinet.Shut(1)
	c.startGateway()
	c.awaitSync()

	history := c.history()
	for i, e := range history {
		if e.Seq != int64(i+1) {
			t.Fatalf("event %d arrived in place %d", e.Seq, i+1)
		}
	}
	var grants int
	for _, q := range k.queues {
		grants += q.judge(t, history)
	}
	k.judgeCabinet(history)
	for _, alarm := range c.alarms() {
		// Keys move while the gateway is dead, and an overloaded machine misses deadlines.
		if !slices.Contains([]event.Type{event.KeyMissing, event.KeyTaken, event.LockFailed, "slot.forced", "slot.held"}, alarm) {
			t.Errorf("a kill raised %s", alarm)
		}
	}
	c.office.run("verify")
	t.Logf("seed %d: %d kills of the gateway and %d of the server, %d events, %d grants and %d unlocks at doors, %d releases of the key",
		seed, k.gatewayKills, k.serverKills, len(history), grants, k.unlocks.Load(), len(c.cabinet.Unlocks()))
}

// killer keeps a server and a gateway under traffic, and kills them.
type killer struct {
	*campus
	random                    *rand.Rand
	queues                    []*queue
	unlocks                   atomic.Int64
	server, gateway           *process
	gatewayKills, serverKills int
	endTraffic                func()
	// lastFob is when Ada last badged, and moved how many releases she has used.
	lastFob time.Time
	moved   int
}

// strike kills the gateway, the server or both, and starts them again.
func (k *killer) strike() {
	// One kill in five falls in a start-up, and so in the recovery from the last.
	if k.random.IntN(5) > 0 {
		k.awaitTraffic()
	}
	pause(k.t.Context(), time.Duration(k.random.Int64N(int64(200*time.Millisecond))))
	victim := k.random.IntN(5)
	if victim >= 2 {
		k.gateway.kill()
		k.gatewayKills++
	}
	if victim <= 2 {
		k.server.kill()
		k.serverKills++
		k.server = k.office.start("server")
	}
	if victim >= 2 {
		k.endTraffic()
		k.bootGateway()
	}
}

// awaitTraffic waits until a door has opened, with the server connected.
func (k *killer) awaitTraffic() {
	awaitReady(k.t, k.serverAddr)
	k.awaitMetric("keyward_server_connected", 1)
	before := k.unlocks.Load()
	testenv.Eventually(k.t, "a door to open", func() bool { return k.unlocks.Load() > before })
}

func (k *killer) bootGateway() {
	k.gateway = k.pi.start("gateway")
	ctx, cancel := context.WithCancel(k.t.Context())
	var people sync.WaitGroup
	for _, q := range k.queues {
		people.Go(func() {
			// Once the device has answered this gateway, it has heard the last of the dead one.
			for k.metric(online(q.device)) != 1 || k.metric("keyward_policy_loaded") != 1 {
				if !pause(ctx, 20*time.Millisecond) {
					return
				}
			}
			for pause(ctx, 10*time.Millisecond) {
				q.admitNext(ctx)
			}
		})
	}
	people.Go(func() {
		for pause(ctx, 50*time.Millisecond) {
			k.stepAtCabinet()
		}
	})
	k.endTraffic = func() { cancel(); people.Wait() }
	k.t.Cleanup(k.endTraffic)
}

// pause sets the pace of the traffic, and reports whether it goes on.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}

// queue is the crowd at one door. One badges at a time, so each unlock is known
// to be for that person.
type queue struct {
	name, device string
	door         door
	opened       chan struct{}

	mu             sync.Mutex // guards the fields below
	tapped, passed []decision.PersonID
}

type watchedDoor interface {
	door
	OnUnlock(func(sim.Unlock))
}

func (k *killer) queueAt(name, device string, d watchedDoor) *queue {
	q := &queue{name: name, device: device, door: d, opened: make(chan struct{}, 1)}
	d.OnUnlock(func(sim.Unlock) {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.passed = append(q.passed, q.tapped[len(q.tapped)-1])
		k.unlocks.Add(1)
		select {
		case q.opened <- struct{}{}:
		default:
		}
	})
	return q
}

func (q *queue) admitNext(ctx context.Context) {
	q.mu.Lock()
	p := firstOfCrowd + decision.PersonID(len(q.tapped)%crowdSize)
	q.tapped = append(q.tapped, p)
	select {
	case <-q.opened: // for the one before, who had left
	default:
	}
	q.mu.Unlock()
	if q.door.Tap(cardOf(p)) != nil {
		return
	}
	select {
	case <-q.opened:
	case <-ctx.Done():
	case <-time.After(giveUp):
	}
}

// judge demands a grant of its own for each unlock, and a tap of its own for
// each grant, in order. It returns the number of grants.
func (q *queue) judge(t *testing.T, history []event.Event) int {
	t.Helper()
	var granted []decision.PersonID
	for _, e := range history {
		if e.Type == event.AccessGranted && e.Door == q.name {
			granted = append(granted, e.Person)
		}
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.passed) == 0 {
		t.Errorf("%s never opened", q.name)
	}
	if !within(q.passed, granted) {
		t.Errorf("%s: an unlock is not on the server, or came twice\nunlocks %v\ngrants %v", q.name, q.passed, granted)
	}
	if !within(granted, q.tapped) {
		t.Errorf("%s: a grant is on the server twice, or out of order\ngrants %v\ntaps %v", q.name, granted, q.tapped)
	}
	return len(granted)
}

// within reports whether leaving some out of whole gives part.
func within(part, whole []decision.PersonID) bool {
	for _, p := range whole {
		if len(part) > 0 && part[0] == p {
			part = part[1:]
		}
	}
	return len(part) == 0
}

// stepAtCabinet is Ada, who takes and returns the key over and over, whether or
// not the gateway is alive to see it.
func (k *killer) stepAtCabinet() {
	slot := k.cabinet.Slots()[0]
	switch releases := len(k.cabinet.Unlocks()); {
	case !slot.Open && time.Since(k.lastFob) > fobGap:
		k.lastFob = time.Now()
		_ = k.cabinetReader.Tap(adasFob) // It fails only for another kind of card.
	case slot.Open && k.moved < releases:
		k.moved, slot.Present = releases, !slot.Present
		k.cabinet.Set(1, slot)
	case slot.Open:
		k.cabinet.Shut(1)
	}
}

// judgeCabinet demands a grant for each release, and that the server knows
// whether the key is in.
func (k *killer) judgeCabinet(history []event.Event) {
	k.t.Helper()
	var grants int
	for _, e := range history {
		if e.Type == event.AccessGranted && e.Cabinet != "" {
			grants++
		}
	}
	if releases := len(k.cabinet.Unlocks()); releases > grants {
		k.t.Errorf("the compartment opened %d times, and the server has %d grants", releases, grants)
	}
	testenv.Eventually(k.t, "the server to know where the key is", func() bool {
		return (jsonLines[keyLine](k.school, "keys")[0].State == "available") == k.cabinet.Slots()[0].Present
	})
}
