package main

import (
	"slices"
	"strings"
	"testing"
	"time"
)

func TestTheResultFollowsFromTheTarget(t *testing.T) {
	for _, c := range []struct {
		figure figure
		quick  bool
		want   string
	}{
		{figure{target: "1 s", met: true}, false, "| 1 s | met |"},
		{figure{target: "1 s"}, false, "| 1 s | **missed** |"},
		{figure{target: "1 s", met: true}, true, "| 1 s | not judged |"},
		{figure{}, false, "|  |  |"},
	} {
		var out strings.Builder
		if writeFigure(&out, c.figure, c.quick); !strings.HasSuffix(out.String(), c.want+"\n") {
			t.Errorf("%+v: got %q, want it to end in %q", c.figure, &out, c.want)
		}
	}
}

func TestNumbersAreWrittenForReading(t *testing.T) {
	got := []string{short(41), short(999_700), short(2543 * time.Microsecond), count(1_002_003), times(12345, 10), megabytes(59_940_000)}
	if want := []string{"41 ns", "1 ms", "2.54 ms", "1,002,003", "1,235 times", "59.9 MB"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestQuantilesAreMeasuredValues(t *testing.T) {
	var all timings
	for i := range 200 {
		all = append(all, time.Duration(200-i))
	}
	if all.median() != 100 || all.p99() != 198 {
		t.Errorf("median %d and p99 %d, want 100 and 198", all.median(), all.p99())
	}
}

func TestAFailedRowIsCleanedUp(t *testing.T) {
	s, steps := newScope(t.Context(), "row"), ""
	err := s.do(func() {
		s.Cleanup(func() { steps += "c" })
		s.Cleanup(func() { steps += "b"; s.Fatal("again") })
		steps += "a"
		s.Fatalf("no %s", "disk")
		steps += "!"
	})
	if steps != "abc" || err == nil || err.Error() != "no disk\nagain" {
		t.Errorf("steps %q, error %v", steps, err)
	}
}

func TestAnUnknownRowIsRefused(t *testing.T) {
	if _, err := pick([]row{{name: "check"}}, []string{"cheque"}); err == nil || !strings.Contains(err.Error(), "check") {
		t.Errorf("got %v, want an error that lists the rows", err)
	}
}
