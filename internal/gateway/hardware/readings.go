package hardware

import (
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/report"
)

// faultGap keeps a noisy line from scrolling the reads away.
const faultGap = 5 * time.Second

// Describer puts reports into words for someone who tests the wiring. It never
// gives a scanned code. Its zero value is ready, and it is for one goroutine at a time.
type Describer struct {
	// Digits shows which digits are typed.
	Digits bool
	shown  map[faultAt]time.Time
}

type faultAt struct {
	device string
	fault  device.Fault
}

// Describe returns the reading for a report, unless that is nothing to show or repeats a fault.
// A scanner is a device whose every line is a code.
func (d *Describer) Describe(now time.Time, name string, r device.Report, scanner bool) (_ report.Reading, shown bool) {
	if read, ok := r.(device.Read); ok && scanner {
		r = device.Scan{Digits: read.Line}
	}
	if scan, ok := r.(device.Scan); ok && scan.Fault != "" && !scanner {
		r = scan.Fault
	}
	reading := report.Reading{Time: now, Device: name, Message: d.message(r)}
	switch r := r.(type) {
	case device.Read:
		reading.Badge = r.Badge
	case device.Fault:
		if now.Sub(d.shown[faultAt{name, r}]) < faultGap {
			return report.Reading{}, false
		}
		if d.shown == nil {
			d.shown = map[faultAt]time.Time{}
		}
		d.shown[faultAt{name, r}] = now
	}
	return reading, reading.Message != nil
}

func (d *Describer) message(r device.Report) *reason.Message {
	switch r := r.(type) {
	case device.Read:
		badge, printed := reason.Text("badge", string(r.Badge)), reason.Text("printed", strings.Join(reader.Printed(r.Badge), " or "))
		return either(r.Raw == "", reason.New("reading_badge", badge, printed),
			reason.New("reading_badge_bits", badge, printed, reason.Text("bits", r.Raw)))
	case device.Scan:
		return reason.New("reading_code", reason.Number("count", len(r.Digits)))
	case device.Keypress:
		return either(d.Digits || r.Key == '*' || r.Key == '#', reason.New("reading_key", reason.Text("key", string(r.Key))), reason.New("reading_digit"))
	case device.Input:
		number := reason.Number("number", r.Number)
		return either(r.Active, reason.New("reading_input_active", number), reason.New("reading_input_inactive", number))
	case device.Slot:
		return slotMessage(r)
	case device.Link:
		return either(r.Online, reason.New("reading_online"), reason.New("reading_offline", reason.Text("cause", r.Cause)))
	case device.Tamper:
		return either(r.Active, reason.New("reading_case_opened"), reason.New("reading_case_shut"))
	case device.Alarm:
		return reason.New("reading_alarm", reason.Text("cause", r.Reason))
	case device.Fault:
		return reason.New("reading_fault_" + string(r))
	}
	return nil
}

func slotMessage(s device.Slot) *reason.Message {
	number := reason.Number("number", s.Number)
	m := either(s.Open, reason.New("reading_slot_open", number), reason.New("reading_slot_shut", number))
	if s.Present {
		m = reason.New("reading_slot_with_key", reason.Nested("slot", m))
	}
	if s.Tag != "" {
		m = reason.New("reading_slot_with_tag", reason.Nested("slot", m), reason.Text("tag", s.Tag))
	}
	return m
}

func either(condition bool, yes, no *reason.Message) *reason.Message {
	if condition {
		return yes
	}
	return no
}
