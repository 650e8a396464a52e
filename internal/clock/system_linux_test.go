package clock

import (
	"testing"
	"testing/fstest"
	"time"
)

func TestReadingTheHardwareClock(t *testing.T) {
	for name, c := range map[string]struct {
		hctosys, sinceEpoch, adjtime string
		want                         time.Time
	}{
		"none":                {},
		"not used at boot":    {hctosys: "0\n", sinceEpoch: "1800000000\n"},
		"unreadable":          {hctosys: "1\n"},
		"without its battery": {hctosys: "1\n", sinceEpoch: "42\n", want: time.Unix(42, 0)},
		"in UTC":              {"1\n", "1800000000\n", "0.0 0 0\n0\nUTC\n", time.Unix(1800000000, 0)},
		"in local time":       {"1\n", "1800003600\n", "0.0 0 0\n0\nLOCAL\n", time.Unix(1800000000, 0)},
	} {
		got, ok := hardwareClock(fstest.MapFS{
			"sys/class/rtc/rtc0/hctosys":     {Data: []byte(c.hctosys)},
			"sys/class/rtc/rtc0/since_epoch": {Data: []byte(c.sinceEpoch)},
			"etc/adjtime":                    {Data: []byte(c.adjtime)},
		}, time.FixedZone("CET", 3600))
		if ok == c.want.IsZero() || ok && !got.Equal(c.want) {
			t.Errorf("%s: %s, %t; want %s", name, got, ok, c.want)
		}
	}
}
