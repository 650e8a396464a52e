package gateway

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/gateway/hardware"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	// watchTimeout ends a live view that someone has walked away from.
	watchTimeout = 10 * time.Minute
	maxReadings  = 100
)

// liveView is a [report.WatchDevices] under way.
type liveView struct {
	task      report.Task
	progress  func(report.TaskResult)
	describer hardware.Describer
	readings  []report.Reading
	count     int
}

// liveViews has a mutex of its own, because most faults take no turn.
type liveViews struct {
	mu   sync.Mutex // guards open, and the views in it
	open []*liveView
}

// watch shows the devices' state, and then what they report, until ctx ends.
func (g *Gateway) watch(ctx context.Context, task report.Task, progress func(report.TaskResult)) report.TaskResult {
	v := &liveView{task: task, progress: progress}
	g.runTurn(func(t *turn) {
		t.showState(v)
		g.views.mu.Lock()
		defer g.views.mu.Unlock()
		g.views.open = append(g.views.open, v)
	})
	select {
	case <-ctx.Done():
	case <-time.After(watchTimeout):
	}
	g.views.mu.Lock()
	defer g.views.mu.Unlock()
	g.views.open = slices.DeleteFunc(g.views.open, func(other *liveView) bool { return other == v })
	return report.TaskResult{Readings: v.readings}
}

// showState gives a new view what each device last reported.
func (t *turn) showState(v *liveView) {
	byNumber := func(a, b config.Point) int { return a.Number - b.Number }
	inputs, slots := slices.SortedFunc(maps.Keys(t.inputs), byNumber), slices.SortedFunc(maps.Keys(t.slots), byNumber)
	for _, d := range t.wiring.Devices {
		if link := t.devices[d.Name].Link; link != (device.Link{}) {
			v.show(d.Name, link, readKind{})
		}
		for _, at := range inputs {
			if at.Device == d.Name {
				v.show(d.Name, device.Input{Number: at.Number, Active: t.inputs[at]}, readKind{})
			}
		}
		for _, at := range slots {
			if at.Device == d.Name {
				v.show(d.Name, t.slots[at], readKind{})
			}
		}
	}
}

// readKind says what a read may be in place of a card.
type readKind struct {
	// scanned is anything from a scanner, and typed an unknown number that may be a PIN or a code.
	scanned, typed bool
}

// show passes a report to the live views. Call it before the turn acts on the
// report, which may end the wait for a PIN.
func (t *turn) show(name string, r device.Report) {
	t.views.show(name, r, func() readKind {
		read, isRead := r.(device.Read)
		unknown := isRead && t.engine.Identify(read.Badge).Reason == decision.ReasonUnknownBadge
		p := t.wiring.readers[name]
		return readKind{
			scanned: t.wiring.IsScanner(name),
			typed:   unknown && (t.awaitsPIN(name) || p != nil && p.codes && device.MayBeCode(read.Line) || t.spellsCode(read)),
		}
	})
}

// show calls kind only if someone is watching.
func (l *liveViews) show(name string, r device.Report, kind func() readKind) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.open) == 0 {
		return
	}
	k := kind()
	for _, v := range l.open {
		v.show(name, r, k)
	}
}

func (v *liveView) show(name string, r device.Report, kind readKind) {
	if v.task.Device != "" && v.task.Device != name {
		return
	}
	reading, shown := v.describer.Describe(time.Now(), name, r, kind.scanned)
	switch {
	case !shown:
		return
	case kind.typed && reading.Badge != "":
		reading.Badge, reading.Message = "", reason.New("reading_maybe_typed")
	case !v.task.Badges:
		reading = reading.WithoutBadge()
	}
	v.count++
	reading.Number = v.count
	// Appending leaves alone the readings that progress has been given.
	v.readings = append(v.readings[max(len(v.readings)+1-maxReadings, 0):], reading)
	v.progress(report.TaskResult{Readings: v.readings})
}
