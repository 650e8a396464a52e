package hardware

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device"
)

func TestFloodIsBoundedAndSilencesNothingElse(t *testing.T) {
	var (
		reads, alarms int
		inputs        = map[int][]bool{}
	)
	v := newFloodLimiter(2, func(r device.Report) {
		switch r := r.(type) {
		case device.Read:
			reads++
		case device.Alarm:
			alarms++
		case device.Input:
			inputs[r.Number] = append(inputs[r.Number], r.Active)
		}
	})
	now := time.Now()
	for n := range 60_000 { // ten minutes at 100 a second
		now = now.Add(10 * time.Millisecond)
		v.pass(device.Read{Badge: "uid:00000001"}, now)
		v.pass(device.Input{Number: 1, Active: n%2 == 1}, now)
		if n%100 == 0 {
			v.flush(now)
		}
	}
	v.pass(device.Input{Number: 2, Active: true}, now)
	if reads > 1050 || len(inputs[1]) > 1110 || alarms != 1 {
		t.Errorf("%d reads, %d changes and %d alarms got through", reads, len(inputs[1]), alarms)
	}
	if len(inputs[2]) != 1 {
		t.Error("the flood silenced another input")
	}

	now = now.Add(time.Second)
	v.flush(now)
	if last := inputs[1][len(inputs[1])-1]; !last {
		t.Error("the input's last state was lost")
	}
	before := reads
	v.pass(device.Read{Badge: "uid:00000001"}, now)
	if reads != before+1 {
		t.Error("the reader stays shut after the flood")
	}
}

func TestAFlappingSlotIsNeverSampled(t *testing.T) {
	passed := 0
	v := newFloodLimiter(2, func(r device.Report) {
		if _, ok := r.(device.Slot); ok {
			passed++
		}
	})
	const changes = 2000
	for n := range changes {
		v.pass(device.Slot{Number: 1, Present: n%2 == 0}, time.Time{})
	}
	if passed != changes {
		t.Errorf("%d of %d changes got through", passed, changes)
	}
}

func TestAChatteringExitFireOrLockdownInputNeverWaits(t *testing.T) {
	at := func(n int) config.Point { return config.Point{Device: "lab", Number: n} }
	urgent := urgentInputs(&config.Gateway{
		Doors:     []config.Door{{ExitButton: at(1), Contact: at(4)}},
		Fire:      []config.Fire{{Input: at(2)}},
		Lockdowns: []config.Lockdown{{Input: at(3), Lift: at(5)}},
	})
	if urgent[at(4)] || urgent[at(5)] {
		t.Error("a contact or a lift is urgent")
	}
	for number := 1; number <= 3; number++ {
		var (
			now, heard = time.Now(), time.Time{}
			active     bool
			passed     int
		)
		v := newFloodLimiter(2, func(r device.Report) {
			if r, ok := r.(device.Input); ok {
				active, heard, passed = r.Active, now, passed+1
			}
		})
		v.urgent = func(input int) bool { return urgent[at(input)] }
		for n := range 6000 { // a minute at 100 a second
			now = now.Add(10 * time.Millisecond)
			v.pass(device.Input{Number: number, Active: n%2 == 0}, now)
			if n%2 == 0 && (!active || now.Sub(heard) >= time.Second/2) {
				t.Fatalf("input %d, change %d: the gateway last heard %t, %s before", number, n, active, now.Sub(heard))
			}
			v.flush(now)
		}
		if passed > 1000+2*60 {
			t.Errorf("input %d: %d changes got through, which is over the limit", number, passed)
		}
		if v.flush(now.Add(time.Second)); active {
			t.Errorf("input %d: its release was lost", number)
		}
	}
}
