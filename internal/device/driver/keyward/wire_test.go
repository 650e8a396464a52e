package keyward

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyward-project/keyward/decision"
	protocol "github.com/keyward-project/keyward/firmware-protocol"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/sim/keywardsim"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const unlockFor = 5 * time.Second

// lane is one direction of a link in the test's hands.
type lane struct {
	queue chan []byte

	mu       sync.Mutex // guards the fields below
	cut      bool
	recorded [][]byte
}

func (l *lane) carry(packet []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.recorded = append(l.recorded, packet)
	if !l.cut {
		l.queue <- packet
	}
}

func (l *lane) recording() [][]byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.recorded)
}

// withhold returns what is sent during f, none of which arrives.
func (l *lane) withhold(f func()) [][]byte {
	setCut := func(cut bool) {
		synctest.Wait()
		l.mu.Lock()
		defer l.mu.Unlock()
		l.cut = cut
	}
	setCut(true)
	before := len(l.recording())
	f()
	setCut(false)
	return l.recording()[before:]
}

func (l *lane) inject(packets ...[]byte) {
	for _, packet := range packets {
		l.queue <- packet
	}
	synctest.Wait()
}

// wire joins the driver to a simulator in memory, under synctest's clock.
type wire struct {
	*controller
	t                   *testing.T
	cabinet             *keywardsim.Controller
	toDevice, toGateway lane

	reportsMu sync.Mutex
	reports   []device.Report
}

func (w *wire) do(_ context.Context, f func(sender) error) error { return f(w.carry) }
func (*wire) close()                                             {}

func (w *wire) carry(_ context.Context, packet []byte) error {
	w.toDevice.carry(packet)
	return nil
}

// onWire runs test once the driver has had its first chance to connect.
func onWire(t *testing.T, options keywardsim.Options, test func(*testing.T, *wire)) {
	t.Helper()
	onWireWith(t, cabinetSettings, options, test)
}

func onWireWith(t *testing.T, yaml string, options keywardsim.Options, test func(*testing.T, *wire)) {
	t.Helper()
	settings, err := drivertest.Configure(Driver(), "port: p, "+yaml)
	must.Do(t, err)
	synctest.Test(t, func(t *testing.T) {
		w := &wire{t: t, cabinet: keywardsim.New(options)}
		w.toDevice.queue, w.toGateway.queue = make(chan []byte, 1000), make(chan []byte, 1000)
		w.cabinet.Attach(w.toGateway.carry)
		env := device.Env{Log: slog.New(slog.DiscardHandler), Report: device.NewReporter(settings.Describe(), w.record)}
		w.controller = newController(*settings.(*Settings), env, cabinetOptions().Key)
		w.link = w
		w.up()
		w.tick(t.Context(), w.carry)
		go w.run(t.Context())
		w.pass(protocol.Interval / 10)
		test(t, w)
	})
}

func (w *wire) run(ctx context.Context) {
	for ticks := time.Tick(protocol.Interval); ; {
		select {
		case <-ticks:
			w.tick(ctx, w.carry)
		case packet := <-w.toDevice.queue:
			w.cabinet.Hear(packet)
		case packet := <-w.toGateway.queue:
			w.receive(ctx, w.carry, packet)
		case <-ctx.Done():
			return
		}
	}
}

func (*wire) pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func (w *wire) record(r device.Report) {
	w.reportsMu.Lock()
	defer w.reportsMu.Unlock()
	w.reports = append(w.reports, r)
}

func reported[R device.Report](w *wire) (found []R) {
	synctest.Wait()
	w.reportsMu.Lock()
	defer w.reportsMu.Unlock()
	for _, report := range w.reports {
		if r, ok := report.(R); ok {
			found = append(found, r)
		}
	}
	return found
}

func (w *wire) badges() (badges []decision.Badge) {
	for _, read := range reported[device.Read](w) {
		badges = append(badges, read.Badge)
	}
	return badges
}

func (w *wire) online() (changes []bool) {
	for _, link := range reported[device.Link](w) {
		changes = append(changes, link.Online)
	}
	return changes
}

// slots returns the last report of each slot.
func (w *wire) slots() []device.Slot {
	slots := make([]device.Slot, w.settings.Slots)
	for _, s := range reported[device.Slot](w) {
		slots[s.Number-1] = s
	}
	return slots
}

func expect[T comparable](t *testing.T, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}
