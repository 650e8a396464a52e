package reader_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/reader"
)

func TestHeldCardsAreOneReadEach(t *testing.T) {
	r := reader.NewRepeats(time.Second)
	var now time.Duration
	for ; now < time.Hour; now += 900 * time.Millisecond {
		if a, b := r.Fresh(teacher, now), r.Fresh(guard, now); a != (now == 0) || b != (now == 0) {
			t.Fatalf("at %s: fresh = %t, %t", now, a, b)
		}
	}
	if !r.Fresh(teacher, now+time.Second) {
		t.Error("a card that was taken away and shown again is no new read")
	}
}
