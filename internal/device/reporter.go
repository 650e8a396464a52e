package device

import (
	"errors"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/reader"
)

// alarmGap is the least time between two alarms of one device.
const alarmGap = time.Minute

// Reporter is how a driver tells the gateway what its device senses. It passes on only
// changes, so a driver may report its whole state on every poll and a held card on
// every repeat. It is safe for concurrent use.
type Reporter struct {
	deliver func(Report)
	start   time.Time

	// mu guards the fields below. It is held during deliver, to keep reports
	// in order.
	mu       sync.Mutex
	repeats  *reader.Repeats
	alarms   *rate.Limiter
	link     *Link
	tampered bool
	memory   string
	inputs   map[int]Input
	slots    map[int]Slot
}

// NewReporter returns a reporter for the described device. deliver must return
// promptly and must not call the reporter.
func NewReporter(d Description, deliver func(Report)) *Reporter {
	return &Reporter{
		deliver: deliver,
		start:   time.Now(),
		repeats: reader.NewRepeats(d.RepeatGap),
		alarms:  rate.NewLimiter(rate.Every(alarmGap), 1),
		inputs:  map[int]Input{},
		slots:   map[int]Slot{},
	}
}

// Online reports that the device answers.
func (r *Reporter) Online() { r.setLink(Link{Online: true}) }

// Offline reports that it does not. Only the first cause of an outage is kept.
func (r *Reporter) Offline(cause error) { r.setLink(Link{Cause: cause.Error()}) }

func (r *Reporter) setLink(l Link) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.link != nil && r.link.Online == l.Online {
		return
	}
	r.link = &l
	if !l.Online {
		clear(r.inputs)
		clear(r.slots)
	}
	r.deliver(l)
}

// Read reports a badge, unless it is the same card still held to the reader.
func (r *Reporter) Read(read Read) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.repeats.Fresh(read.Badge, time.Since(r.start)) {
		r.deliver(read)
	}
}

// Scan reports a code, unless it is the same QR still held to the scanner.
func (r *Reporter) Scan(scan Scan) {
	r.mu.Lock()
	defer r.mu.Unlock()
	// Digits alone are never a badge, so the two cannot be mistaken for repeats of each other.
	if r.repeats.Fresh(decision.Badge(scan.Digits), time.Since(r.start)) {
		r.deliver(scan)
	}
}

// Unreadable counts a card that package reader could not turn into a badge.
func (r *Reporter) Unreadable(err error) { r.Fault(FaultOf(err)) }

// FaultOf returns the fault that an error of package reader counts as.
func FaultOf(err error) Fault {
	switch {
	case errors.Is(err, reader.ErrZero):
		return FaultZero
	case errors.Is(err, reader.ErrParity):
		return FaultParity
	default:
		return FaultFormat
	}
}

// Keypress reports one key of a keypad: '0' to '9', '*' or '#'.
func (r *Reporter) Keypress(key byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.deliver(Keypress{Key: key})
}

// Input reports the state of an input.
func (r *Reporter) Input(number int, active bool) {
	reportChange(r, r.inputs, number, Input{Number: number, Active: active})
}

// Slot reports the state of a slot.
func (r *Reporter) Slot(s Slot) { reportChange(r, r.slots, s.Number, s) }

func reportChange[S interface {
	comparable
	Report
}](r *Reporter, known map[int]S, number int, state S) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if old, ok := known[number]; !ok || old != state {
		known[number] = state
		r.deliver(state)
	}
}

// Tamper reports the state of the case switch.
func (r *Reporter) Tamper(active bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.tampered != active {
		r.tampered = active
		r.deliver(Tamper{Active: active})
	}
}

// Fault counts dropped input.
func (r *Reporter) Fault(f Fault) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.deliver(f)
}

// Alarm reports trouble that may be an attack, at most once a minute.
func (r *Reporter) Alarm(reason string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.alarms.Allow() {
		r.deliver(Alarm{Reason: reason})
	}
}

// Remember stores a short value, which comes back as [Env.Remembered].
func (r *Reporter) Remember(value string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.memory != value {
		r.memory = value
		r.deliver(Memory{Value: value})
	}
}
