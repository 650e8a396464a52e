package hardware

import (
	"reflect"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
)

const (
	// burstSeconds of the limit may be used at once, which is far more than any
	// rush of people needs.
	burstSeconds = 500
	// floodSampleEvery is how often the state of a flooding source is still passed on.
	floodSampleEvery = 10 * time.Second
	// floodAlarmGap is the least time between two alarms about one device.
	floodAlarmGap = time.Hour
)

// floodLimiter keeps a device that floods from filling the journal. Each source on the
// device (its reader, its keypad, each input) has a limit of its own,
// so a chattering contact does not silence the exit button beside it.
//
// A source is limited for as long as it exceeds the limit. Its reads and keys are
// dropped; of its states, the latest gets through in the end.
//
// Slots and their inputs pass freely. The gateway lets their readings settle, and a
// sample of a flapping slot would look steady to it.
//
// An urgent input that floods counts as held: it gets through at once when it
// becomes active, and again as often as the limit allows. Only its release waits.
type floodLimiter struct {
	limit   int
	deliver func(device.Report)
	// urgent, if not nil, reports whether an input is one of [urgentInputs].
	urgent func(input int) bool
	// ofSlot, if not nil, reports whether an input is one of [slotInputs].
	ofSlot func(input int) bool

	mu      sync.Mutex // guards the fields below, and is held during deliver
	sources map[sourceID]*source
	alarms  *rate.Limiter
}

type sourceID struct {
	kind   reflect.Type
	number int
}

type source struct {
	tokens   float64
	seen     time.Time
	passed   time.Time
	withheld device.Report
	// active says that the last report to get through was of an active input.
	active bool
}

// urgentInputs returns the inputs that must never wait to be heard.
func urgentInputs(c *config.Gateway) map[config.Point]bool {
	urgent := map[config.Point]bool{}
	for _, d := range c.Doors {
		urgent[d.ExitButton] = true
	}
	for _, f := range c.Fire {
		urgent[f.Input] = true
	}
	for _, l := range c.Lockdowns {
		urgent[l.Input] = true
	}
	return urgent
}

// slotInputs returns the inputs of which cabinets make their slots.
func slotInputs(c *config.Gateway) map[config.Point]bool {
	inputs := map[config.Point]bool{}
	for _, cabinet := range c.Cabinets {
		for _, s := range cabinet.Slots {
			inputs[s.Latch], inputs[s.Present] = true, true
		}
	}
	return inputs
}

func newFloodLimiter(limit int, deliver func(device.Report)) *floodLimiter {
	return &floodLimiter{limit: limit, deliver: deliver, sources: map[sourceID]*source{}, alarms: rate.NewLimiter(rate.Every(floodAlarmGap), 1)}
}

func (v *floodLimiter) pass(r device.Report, now time.Time) {
	v.mu.Lock()
	defer v.mu.Unlock()
	id, isState := sourceID{kind: reflect.TypeOf(r)}, true
	switch r := r.(type) {
	case device.Fault, device.Alarm, device.Slot:
		v.deliver(r)
		return
	case device.Read, device.Scan, device.Keypress:
		isState = false
	case device.Input:
		if v.ofSlot != nil && v.ofSlot(r.Number) {
			v.deliver(r)
			return
		}
		id.number = r.Number
	}
	s := v.source(id, now)
	if s.tokens >= 1 {
		s.tokens--
		v.send(s, r, now)
		return
	}
	s.tokens = 0
	if v.cannotWait(s, r, now) {
		v.send(s, r, now)
	} else if isState {
		s.withheld = r
	}
	v.deliver(device.FaultFlood)
	if v.alarms.AllowN(now, 1) {
		v.deliver(device.Alarm{Reason: "the device reports more often than flood_limit allows, so some of its reports are dropped: check its wiring"})
	}
}

// cannotWait reports whether a flooding source's report must get through.
func (v *floodLimiter) cannotWait(s *source, r device.Report, now time.Time) bool {
	input, _ := r.(device.Input)
	if !input.Active || v.urgent == nil || !v.urgent(input.Number) {
		return false
	}
	return !s.active || now.Sub(s.passed) >= time.Second/time.Duration(v.limit)
}

func (v *floodLimiter) send(s *source, r device.Report, now time.Time) {
	input, _ := r.(device.Input)
	s.passed, s.withheld, s.active = now, nil, input.Active
	v.deliver(r)
}

// source returns a source with its tokens brought up to now.
func (v *floodLimiter) source(id sourceID, now time.Time) *source {
	burst := float64(v.limit * burstSeconds)
	s, ok := v.sources[id]
	if !ok {
		s = &source{tokens: burst, seen: now}
		v.sources[id] = s
	}
	s.tokens = min(burst, s.tokens+now.Sub(s.seen).Seconds()*float64(v.limit))
	s.seen = now
	return s
}

// flush passes on the withheld state of each source that has calmed down, or that has
// been limited for a while.
func (v *floodLimiter) flush(now time.Time) {
	v.mu.Lock()
	defer v.mu.Unlock()
	for _, s := range v.sources {
		if s.withheld != nil && (now.Sub(s.seen) >= time.Second || now.Sub(s.passed) >= floodSampleEvery) {
			v.send(s, s.withheld, now)
		}
	}
}
