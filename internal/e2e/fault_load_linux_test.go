package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
)

func TestABacklogDrainsInBoundedMemoryWhileDoorsWork(t *testing.T) {
	t.Parallel()
	backlog := size(t, "KEYWARD_TEST_BACKLOG", 5000)
	c := newCampus(t, testenv.Database(t))
	c.configure("  flood_limit: 1000\n")
	server := c.startServer()
	c.startGateway().stop()
	server.stop()
	c.fillJournal(backlog)

	gateway := c.startGateway()
	c.visit(1)
	left := c.metric("keyward_unsynced_events")
	if left < float64(backlog) {
		t.Fatalf("%v events wait, want %d", left, backlog)
	}
	server = c.startServer()
	began, slowest := time.Now(), time.Duration(0)
	for ; left > 0; left = c.metric("keyward_unsynced_events") {
		tapped := time.Now()
		c.visit(1)
		slowest = max(slowest, time.Since(tapped))
		testenv.Eventually(t, "the backlog to shrink", func() bool { return c.metric("keyward_unsynced_events") < left })
	}
	t.Logf("%d events in %s, with %d unlocks meanwhile, the slowest within %s; peak memory of the gateway %d MiB, of the server %d MiB",
		backlog, time.Since(began).Round(time.Second), c.visits-1, slowest.Round(time.Millisecond), gateway.peakMiB(), server.peakMiB())
	gateway.wantSmall()
	server.wantSmall()

	var filled, grants, misplaced int
	c.sql(`SELECT count(*) FILTER (WHERE door = 'Gym'), count(*) FILTER (WHERE door = 'Lab' AND type = 'access.granted'), count(*) FILTER (WHERE seq <> place)
		FROM (SELECT seq, type, convert_from(body, 'UTF8')::json->>'door' AS door, row_number() OVER (ORDER BY id) AS place FROM events WHERE `+ofGateway+") AS arrived", &filled, &grants, &misplaced)
	if filled != backlog || grants != c.visits || misplaced > 0 {
		t.Errorf("Postgres has %d of %d events of the backlog and %d of %d later grants, with %d out of place", filled, backlog, grants, c.visits, misplaced)
	}
	c.office.run("verify")
}

// fillJournal leaves what a long outage would in a stopped gateway's journal.
func (c *campus) fillJournal(events int) {
	j, err := journal.Open(c.t.Context(), filepath.Join(c.gatewayDir(), "journal.db"), journal.Options{})
	must.Do(c.t, err)
	for n := 0; n < events; {
		var batch journal.Batch
		for ; n < events && len(batch.Events) < 10_000; n++ {
			batch.Events = append(batch.Events, event.Event{
				Time: time.Now(), Type: event.AccessGranted, Person: firstOfCrowd + decision.PersonID(n%crowdSize),
				Door: "Gym", Device: "gym", Rule: 1, Code: "allowed", Reason: `group "Staff" is allowed door group "School"`,
			})
		}
		must.Do(c.t, j.Append(c.t.Context(), batch))
	}
	must.Do(c.t, j.Close())
}

// peakMiB returns the most memory that a running process has had resident.
func (p *process) peakMiB() int {
	p.t.Helper()
	_, rest, _ := strings.Cut(string(must.Get(os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid)))), "VmHWM:")
	var kiB int
	_, err := fmt.Sscan(rest, &kiB)
	must.Do(p.t, err)
	return kiB >> 10
}

// wantSmall demands that a process has fitted in a quarter of the smallest Raspberry Pi.
func (p *process) wantSmall() {
	p.t.Helper()
	limit := 128
	if testenv.Racing() {
		limit *= 5 // the detector's own memory
	}
	if peak := p.peakMiB(); peak > limit {
		p.t.Errorf("%s took %d MiB, over the limit of %d", p.cmd, peak, limit)
	}
}

func TestFloodingDevicesStarveNoOtherDoorAndDoNotFillTheDisk(t *testing.T) {
	t.Parallel()
	// With this limit, each reader may make a burst of 500 events.
	const burst = 500
	c := newCampus(t, testenv.Database(t))
	c.configure("  flood_limit: 1\n")
	c.startServer()
	gateway := c.startGateway()

	ctx, cancel := context.WithCancel(t.Context())
	var floods sync.WaitGroup
	end := func() { cancel(); floods.Wait() }
	defer end()
	// What a full link drops is no matter to a flood.
	flood := func(send func(n int)) {
		floods.Go(func() {
			for n := 1; n%50 != 0 || pause(ctx, 20*time.Millisecond); n++ {
				send(n)
			}
		})
	}
	topic := must.Get(c.gym.Read(strangersCard)).Topic
	flood(func(n int) {
		_ = c.gym.Tap(decision.Badge(fmt.Sprintf("uid:F1%06X", n)))
		if n%10 == 0 {
			_ = c.gym.Send(mqttlink.Message{Topic: topic, Payload: []byte(strings.Repeat("{", n%20_000))})
		}
	})
	flood(func(n int) { _ = c.cabinetReader.Tap(decision.Badge(fmt.Sprintf("em4100:%010d", n))) })
	began := time.Now()

	for _, device := range []string{"gym", "office-reader"} {
		testenv.Eventually(t, "thousands of reads from "+device+" to be dropped", func() bool {
			return c.metric(fmt.Sprintf(`keyward_device_frame_errors_total{device=%q,kind="flood"`, device)) > 4*burst
		})
	}
	c.visit(5)
	c.enter(c.entrance, adasCard)
	c.wantWayOut()
	end()
	allowed := burst + int(time.Since(began).Seconds()) + 10
	c.awaitSync()

	events, alarms := map[string]int{}, map[string]int{}
	for _, e := range c.history() {
		if events[e.Device]++; e.Type == "device.alarm" {
			alarms[e.Device]++
		}
	}
	for _, device := range []string{"gym", "office-reader"} {
		if events[device] > allowed || alarms[device] != 1 {
			t.Errorf("%s made %d events and %d alarms, want at most %d and one", device, events[device], alarms[device], allowed)
		}
	}
	if lines := strings.Count(gateway.stderr.String(), "\n"); lines > 100 {
		t.Errorf("the gateway logged %d lines", lines)
	}
	gateway.wantSmall()

	t.Log("the device works again once it has calmed down")
	testenv.Eventually(t, "the gym to open", func() bool {
		must.Do(t, c.gym.Tap(cardOf(c.next())))
		// Asking more often than the limit would be a flood too.
		pause(t.Context(), 2*time.Second)
		return len(c.gym.Unlocks()) > 0
	})
}
