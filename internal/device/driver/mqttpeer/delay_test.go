package mqttpeer

import (
	"math"
	"testing"
	"time"
)

func TestLateness(t *testing.T) {
	type message struct {
		sent, arrived int64 // by the device's clock, and by the gateway's
		late          bool
	}
	for name, messages := range map[string][]message{
		"the device's clock need not be right": {{7, 1000, false}, {67, 1060, false}},
		"a slow network is not a queue":        {{100, 0, false}, {110, 14, false}, {120, 20, false}},
		"a card shown while the link was away": {{100, 0, false}, {110, 40, true}, {141, 41, false}},
		"a whole backlog":                      {{100, 0, false}, {110, 40, true}, {111, 40, true}, {130, 40, true}, {139, 40, false}},
		"two outages in a row":                 {{100, 0, false}, {110, 40, true}, {150, 60, true}},
		"a restart resets the clock":           {{5000, 0, false}, {3, 60, false}, {13, 70, false}},
		"the clock is set forward":             {{5, 0, false}, {1700000000, 1, false}, {1700000010, 11, false}},
		"a clock set back costs one read":      {{100, 0, false}, {130, 60, true}, {134, 64, false}, {140, 70, false}},
		"a clock that stands still":            {{100, 0, false}, {100, 60, false}},
		"a clock that drifts for a day":        {{100, 0, false}, {86470, 86400, false}},
		"a message without a time":             {{100, 0, false}, {0, 60, false}, {110, 60, true}},
		"a wild clock":                         {{1, 0, false}, {math.MaxInt64, 1, false}, {-5, 2, false}, {100, 3, false}},
	} {
		t.Run(name, func(t *testing.T) {
			var l delayDetector
			for i, m := range messages {
				if got := l.late(m.sent, time.Duration(m.arrived)*time.Second); got != m.late {
					t.Errorf("message %d late: %t, want %t", i+1, got, m.late)
				}
			}
		})
	}
}
