package main

import (
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
)

const (
	// Each busy door sees a badge a second, which is faster than people walk.
	busyDoors = 64
	// Every tenth change is to a door, which has the gateway compile its rules again.
	changeEvery = 100 * time.Millisecond
	// drained is a backlog so small that the uploader may be pausing.
	drained = 2000
)

// fillJournal leaves a stopped gateway with the events of a long outage.
func (b *building) fillJournal(events int) {
	j, err := journal.Open(b.r.Context(), filepath.Join(b.gatewayDir(), "journal.db"), journal.Options{})
	b.r.must(err)
	defer func() { b.r.must(j.Close()) }()
	batch := make([]event.Event, 10_000)
	for range events / len(batch) {
		for i := range batch {
			batch[i] = event.Event{
				Time: time.Now(), Type: event.AccessGranted, Person: decision.PersonID(i%len(b.admitted) + 1),
				Door: fmt.Sprint("Door ", i%busyDoors+1), Device: fmt.Sprint("device-", i%busyDoors+1),
				Code: "allowed", Rule: 12, Message: grantedByRule(),
			}
		}
		b.r.must(j.Append(b.r.Context(), journal.Batch{Events: batch}))
	}
}

// load is what keeps a gateway busy.
type load struct {
	*building
	crowd             []*keywardsim.Controller
	began             time.Time
	backlog, revision int
	badges, changes   atomic.Int64
	stop              func()
}

func (b *building) startLoad(crowd []*keywardsim.Controller) *load {
	l := &load{building: b, crowd: crowd, began: time.Now()}
	l.backlog, l.revision = b.gauge("keyward_unsynced_events"), b.gauge("keyward_policy_revision")
	engine, err := b.store.Policy(b.r.Context())
	b.r.must(err)

	var running sync.WaitGroup
	stopped := make(chan struct{})
	l.stop = sync.OnceFunc(func() {
		close(stopped)
		running.Wait()
	})
	b.r.Cleanup(l.stop)
	every := func(period time.Duration, done *atomic.Int64, do func(n int) error) {
		running.Go(func() {
			for tick := time.Tick(period); ; done.Add(1) {
				select {
				case <-stopped:
					return
				case <-tick:
				}
				if err := do(int(done.Load())); err != nil {
					b.r.Error(err)
					return
				}
			}
		})
	}
	every(time.Second/busyDoors, &l.badges, func(n int) error { return crowd[n%len(crowd)].Tap(b.admitted[n%len(b.admitted)]) })
	every(changeEvery, &l.changes, func(n int) error {
		_, err := b.admin.Apply(b.r.Context(), b.console, nthChange(engine, n))
		return err
	})
	return l
}

func nthChange(e *decision.Engine, n int) admin.Edit {
	if n%10 == 9 {
		door, _ := e.Door(1)
		door.Location = fmt.Sprint("Place ", n)
		return admin.Save(schema.Doors, door.ID, func(d *decision.Door) { *d = door })
	}
	person := decision.PersonID(n%e.Count(decision.KindPerson) + 1)
	return admin.ChangePerson(person, admin.PersonChange{Name: new(fmt.Sprint("Renamed ", n))})
}

func (l *load) draining() bool { return l.gauge("keyward_unsynced_events") > drained }

// verify ends the load, demands that the gateway has borne all of it, and says
// how much that was.
func (l *load) verify() string {
	l.stop()
	took, sent := time.Since(l.began), l.backlog-l.gauge("keyward_unsynced_events")
	if sent <= 0 {
		l.r.Fatal("the backlog did not shrink")
	}
	badges, changes := int(l.badges.Load()), int(l.changes.Load())
	testenv.Eventually(l.r, "every busy door's unlock, and every change", func() bool {
		unlocks := 0
		for _, door := range l.crowd {
			unlocks += len(door.Unlocks())
		}
		return unlocks == badges && l.gauge("keyward_policy_revision") == l.revision+changes
	})
	return fmt.Sprintf("%d badges, %d changes and %s events of backlog in %s", badges, changes, count(sent), short(took))
}

// gauge reads one of the gateway's metrics.
func (b *building) gauge(name string) int {
	request, err := http.NewRequestWithContext(b.r.Context(), http.MethodGet, "http://"+b.gatewayAddr+"/metrics", nil)
	b.r.must(err)
	request.Header.Set("Accept-Encoding", "identity")
	answer, err := http.DefaultClient.Do(request)
	b.r.must(err)
	defer answer.Body.Close()
	metrics, err := io.ReadAll(answer.Body)
	b.r.must(err)
	_, rest, _ := strings.Cut(string(metrics), "\n"+name+" ")
	text, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(text, 64)
	b.r.must(err)
	return int(value)
}
