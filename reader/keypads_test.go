package reader_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
)

// wrongCode is no code, since none starts with a zero.
const wrongCode = "00000000"

func policyWithCode(t *testing.T) (_ *decision.Engine, digits string) {
	t.Helper()
	e := must.Get(decision.New(decision.Policy{People: []decision.Person{{ID: 1}}}))
	code, digits, err := e.NewCode(decision.Code{ID: 1, Person: 1, ValidUntil: must.Get(decision.ParseBound("2099-01-01"))}, decision.Moment{})
	must.Do(t, err)
	return must.Get(e.Apply(decision.Change{Put: decision.Policy{Codes: []decision.Code{code}}})), digits
}

func TestTypingACode(t *testing.T) {
	for keys, want := range map[string]string{
		"12345678#": "12345678", "99*12345678#": "12345678", "#": "", "123*#": "",
		"99.12345678#": "12345678", "12345678901234567890#": "123456789012345",
	} {
		k, now, got := reader.NewKeypads(nil, decision.Moment{}), decision.Moment{}, ""
		for _, key := range []byte(keys) {
			if key == '.' { // The person walks away.
				now.Elapsed += 15 * time.Second
			} else if digits, ended := k.Key(now, "hall", key); ended {
				got = digits
			}
		}
		if got != want {
			t.Errorf("%s enters %q, want %q", keys, got, want)
		}
	}
}

func TestGuessingPausesOneKeypadForLongerAndLonger(t *testing.T) {
	e, digits := policyWithCode(t)
	k, now := reader.NewKeypads(nil, decision.Moment{}), decision.Moment{}
	for i, want := range []int{0, 0, 0, 0, 1, 2, 4, 8, 8} {
		// Neither a right code nor a stray PIN changes the count.
		if k.Enter(e, now, "hall", digits).Code != 1 || k.Enter(e, now, "hall", "4711").Pause != 0 {
			t.Fatalf("before guess %d the keypad is paused", i+1)
		}
		pause := k.Enter(e, now, "hall", wrongCode).Pause
		if pause != time.Duration(want)*time.Minute {
			t.Fatalf("guess %d pauses for %s, want %d minutes", i+1, pause, want)
		}
		if pause > 0 {
			now.Elapsed += pause - time.Second
			if got := k.Enter(e, now, "hall", digits); got.Code != 0 || got.Refusal.Code != reader.CodeKeypadPaused {
				t.Fatalf("during the pause, the right code gives %+v", got)
			}
			if k.Enter(e, now, "lab", digits).Code != 1 {
				t.Fatal("another keypad is paused too")
			}
			now.Elapsed += time.Second
		}
	}
	if restarted := reader.NewKeypads(k.Wrong(), decision.Moment{}); restarted.Enter(e, decision.Moment{}, "hall", digits).Code != 0 {
		t.Error("a restart ends the pause")
	}
	if now.Elapsed += time.Hour; !k.Tick(now) || k.Enter(e, now, "hall", wrongCode).Pause != 0 {
		t.Error("after a quiet hour the guesses still count")
	}
}
