package replicate_test

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// gateway is a real journal and client, and remembers what it is told.
type gateway struct {
	t       testing.TB
	options replicate.Options
	keep    time.Duration
	journal *journal.Journal
	client  *replicate.Client
	stop    func()

	mu   sync.Mutex
	told told
}

type told struct {
	order    []string
	time     time.Time
	holdings []decision.Holding
	policy   *decision.Engine
	commands []report.Command
	status   report.Status
	// refuse is what SetHoldings returns.
	refuse error
}

// newGateway returns a gateway that has not been opened.
func newGateway(t testing.TB, token string) *gateway {
	return &gateway{t: t, options: replicate.Options{Dir: t.TempDir(), Join: token}, stop: func() {}}
}

// join returns a running gateway that has the server's policy.
func (s *server) join(name string) *gateway {
	g := newGateway(s.t, s.token(name)).start()
	g.awaitRevision(s)
	return g
}

// open starts the gateway without a network.
func (g *gateway) open() *gateway {
	g.t.Helper()
	g.stop()
	j, err := journal.Open(g.t.Context(), filepath.Join(g.options.Dir, "journal.db"), journal.Options{Keep: g.keep})
	must.Do(g.t, err)
	g.options.Journal = j
	client, err := replicate.Open(g.t.Context(), g.options)
	must.Do(g.t, err)
	g.journal, g.client, g.told = j, client, told{policy: client.Policy(), refuse: g.told.refuse}
	g.stop = sync.OnceFunc(func() {
		must.Do(g.t, client.Close())
		must.Do(g.t, j.Close())
	})
	g.t.Cleanup(g.stop)
	return g
}

func (g *gateway) run() *gateway {
	ctx, cancel := context.WithCancel(context.Background())
	done, closeFiles := make(chan error), g.stop
	go func() { done <- g.client.Run(ctx, g) }()
	g.stop = sync.OnceFunc(func() {
		cancel()
		must.Do(g.t, <-done)
		closeFiles()
	})
	g.t.Cleanup(g.stop)
	return g
}

func (g *gateway) start() *gateway { return g.open().run() }

// image stops the gateway, copies its disk, and returns what restores the copy.
func (g *gateway) image() (restore func()) {
	g.stop()
	saved := copyDir(g.t, g.options.Dir)
	return func() {
		g.stop()
		g.options.Dir = copyDir(g.t, saved)
	}
}

func (g *gateway) change(change func(*told)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change(&g.told)
}

func (g *gateway) knows() (now told) {
	g.change(func(t *told) { now = *t })
	return now
}

func (g *gateway) SetTime(now time.Time) { g.change(func(t *told) { t.time = now }) }

func (g *gateway) SetHoldings(_ context.Context, holdings []decision.Holding) (err error) {
	g.change(func(t *told) {
		if err = t.refuse; err == nil {
			t.holdings, t.order = holdings, append(t.order, "holdings")
		}
	})
	return err
}

func (g *gateway) SetPolicy(policy *decision.Engine) {
	g.change(func(t *told) { t.policy, t.order = policy, append(t.order, "policy") })
}

func (g *gateway) Execute(_ context.Context, command report.Command) error {
	g.change(func(t *told) { t.commands = append(t.commands, command) })
	return nil
}

func (g *gateway) Record(ctx context.Context, e event.Event) error {
	e.Time = time.Now()
	return g.journal.Append(context.WithoutCancel(ctx), journal.Batch{Events: []event.Event{e}})
}

func (g *gateway) Status() report.Status { return g.knows().status }

// grant records a granted badge for each of the people from first to last, so
// that the person tells the events apart.
func (g *gateway) grant(first, last int) {
	g.t.Helper()
	for run := range slices.Chunk(people(first, last), 5000) {
		var batch journal.Batch
		for _, person := range run {
			batch.Events = append(batch.Events, event.Event{
				Time: time.Now(), Type: event.AccessGranted, Person: person, Door: "Gym", Reason: "Rule 1 allows Staff the Sports hall.",
			})
		}
		must.Do(g.t, g.journal.Append(g.t.Context(), batch))
	}
}

func people(first, last int) (ids []decision.PersonID) {
	for id := first; id <= last; id++ {
		ids = append(ids, decision.PersonID(id))
	}
	return ids
}

func (g *gateway) awaitDrained() {
	g.t.Helper()
	testenv.Eventually(g.t, "the backlog to drain", func() bool { return g.journal.Health().Backlog == 0 })
}

// awaitGrants waits until the server has exactly these grants, in this order.
func (g *gateway) awaitGrants(s *server, want ...[]decision.PersonID) {
	g.t.Helper()
	all := slices.Concat(want...)
	testenv.Eventually(g.t, "the events to arrive", func() bool { return len(s.events(event.AccessGranted)) >= len(all) })
	g.awaitDrained()
	var got []decision.PersonID
	for _, e := range s.events(event.AccessGranted) {
		got = append(got, e.Person)
	}
	if !slices.Equal(got, all) {
		g.t.Fatalf("the server has grants for %v, want %v", got, all)
	}
}

func (g *gateway) awaitRevision(s *server) {
	g.t.Helper()
	latest, err := s.store.Revision(g.t.Context())
	must.Do(g.t, err)
	testenv.Eventually(g.t, fmt.Sprint("revision ", latest.Number), func() bool {
		health := g.client.Health()
		return health.Revision == latest && health.Connected && g.knows().policy != nil
	})
}

func (g *gateway) awaitProblem(words string) {
	g.t.Helper()
	testenv.Eventually(g.t, "a problem with "+words, func() bool {
		return strings.Contains(strings.Join(g.client.Health().Problems, "\n"), words)
	})
}

func (g *gateway) awaitHealthy() {
	g.t.Helper()
	testenv.Eventually(g.t, "the problems to clear", func() bool {
		health := g.client.Health()
		return health.Connected && len(health.Problems) == 0
	})
}

// opens reports whether a person's badge opens the gym.
func (g *gateway) opens(person int) bool { return opens(g.knows().policy, person) }

func opens(policy *decision.Engine, person int) bool {
	return policy.CheckBadge(badge(person), 1, decision.At(time.Now())).Granted
}

func badge(person int) decision.Badge { return decision.Badge(fmt.Sprintf("em4100:%010d", person)) }

func block(person int) decision.Policy {
	return decision.Policy{Blocks: []decision.Block{{Badge: badge(person)}}}
}

// school is a policy in which so many people may open the gym.
func school(size int) decision.Policy {
	return decision.Policy{
		Groups:     []decision.Group{{ID: 1, Name: "Staff"}},
		DoorGroups: []decision.Group{{ID: 1, Name: "Sports hall"}},
		Doors:      []decision.Door{{ID: 1, Name: "Gym", Groups: []decision.GroupID{1}}},
		Rules:      []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, DoorGroup: 1}},
		People:     staff(1, size).People,
	}
}

func staff(first, last int) (policy decision.Policy) {
	for _, id := range people(first, last) {
		policy.People = append(policy.People, decision.Person{
			ID: id, Name: fmt.Sprint("Person ", id), Email: fmt.Sprintf("p%d@example.org", id),
			Groups: []decision.GroupID{1}, Badges: []decision.Badge{badge(int(id))},
		})
	}
	return policy
}
