package hardware

import (
	"reflect"
	"sync"
	"time"

	"golang.org/x/time/rate"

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
// Slots pass freely. The gateway lets their readings settle, and a sample of a
// flapping slot would look steady to it.
type floodLimiter struct {
	limit   int
	deliver func(device.Report)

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
	case device.Read, device.Keypress:
		isState = false
	case device.Input:
		id.number = r.Number
	}
	s := v.source(id, now)
	if s.tokens >= 1 {
		s.tokens--
		s.passed, s.withheld = now, nil
		v.deliver(r)
		return
	}
	s.tokens = 0
	if isState {
		s.withheld = r
	}
	v.deliver(device.FaultFlood)
	if v.alarms.AllowN(now, 1) {
		v.deliver(device.Alarm{Reason: "the device reports more often than flood_limit allows, so some of its reports are dropped: check its wiring"})
	}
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
			v.deliver(s.withheld)
			s.passed, s.withheld = now, nil
		}
	}
}
