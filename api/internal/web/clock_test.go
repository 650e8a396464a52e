package web

import (
	"strings"
	"testing"
	"time"
)

func TestTimesAreOnTheSitesClock(t *testing.T) {
	zone := time.FixedZone("IST", 5*3600+1800)
	now := time.Date(2027, time.March, 1, 20, 0, 0, 0, time.UTC) // 01:30 on 2 March at the site
	c := clock{nil, zone, func() time.Time { return now }}
	for offset, want := range map[time.Duration]string{
		0:                    "today 01:30",
		-2 * time.Hour:       "yesterday 23:30",
		23 * time.Hour:       "tomorrow 00:30",
		-72 * time.Hour:      "Sat 27 Feb 01:30",
		-70 * 24 * time.Hour: "22 Dec 2026 01:30",
	} {
		if got := string(c.when(now.Add(offset))); !strings.Contains(got, ">"+want+"<") {
			t.Errorf("%v from now is %s, want %s", offset, got, want)
		}
	}
	if got := c.input(now); got != "2027-03-02T01:30" {
		t.Errorf("a field shows now as %s", got)
	}
	if got := c.when(time.Time{}); got != "" {
		t.Errorf("no time is written as %s", got)
	}
}
