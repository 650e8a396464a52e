package reader_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
)

type keypad struct {
	*reader.PINs
	engine *decision.Engine
	now    decision.Moment
}

// newKeypad gives the teacher the PIN 4711 and the duress PIN 4712.
func newKeypad() *keypad {
	e := policy()
	person, _ := e.Person(1)
	person.PIN, person.DuressPIN = must.Get(decision.HashPIN("4711")), must.Get(decision.HashPIN("4712"))
	k := &keypad{engine: must.Get(e.Apply(decision.Change{Put: decision.Policy{People: []decision.Person{person}}})), now: decision.At(monday())}
	k.PINs = reader.NewPINs(time.Minute, nil, k.now)
	return k
}

func (k *keypad) typeIn(at, keys string) (outcome reader.PINOutcome, ended bool) {
	for _, key := range []byte(keys) {
		outcome, ended = k.Key(k.engine, k.now, at, key)
	}
	return outcome, ended
}

func (k *keypad) enter(t *testing.T, keys string) reader.PINOutcome {
	t.Helper()
	if refusal := k.Ask(k.engine, k.now, "door", teacher); refusal.Code != "" {
		return reader.PINOutcome{Refusal: refusal}
	}
	outcome, ended := k.typeIn("door", keys)
	if !ended {
		t.Fatalf("%q did not end the entry", keys)
	}
	return outcome
}

func TestPINEntry(t *testing.T) {
	k := newKeypad()
	for keys, want := range map[string]struct {
		code   string
		duress bool
	}{
		"4711#":    {},
		"99*4711#": {},
		"#4711#":   {},
		"4712#":    {duress: true},
		"47110#":   {code: reader.CodeWrongPIN},
		"471#":     {code: reader.CodeWrongPIN},
	} {
		if got := k.enter(t, keys); got.Refusal.Code != want.code || got.Duress != want.duress || got.Badge != teacher {
			t.Errorf("%s: %+v, want %+v", keys, got, want)
		}
	}
}

func TestPINWithoutABadgeDoesNothing(t *testing.T) {
	k := newKeypad()
	k.Ask(k.engine, k.now, "door", teacher)
	if outcome, ended := k.typeIn("another door", "4711#"); ended {
		t.Errorf("a PIN at another reader ended in %+v", outcome)
	}
	if refusal := k.Ask(k.engine, k.now, "another door", slow); refusal.Code != reader.CodeNoPIN {
		t.Errorf("a person without a PIN: %+v", refusal)
	}
}

func TestPINEntryTimesOut(t *testing.T) {
	k := newKeypad()
	k.Ask(k.engine, k.now, "door", teacher)
	k.typeIn("door", "4711")
	k.now.Elapsed += 15 * time.Second
	if abandoned, _ := k.Tick(k.now); len(abandoned) != 1 || abandoned[0].Refusal.Code != reader.CodePINTimeout {
		t.Errorf("abandoned = %+v", abandoned)
	}
	if outcome, ended := k.typeIn("door", "#"); ended {
		t.Errorf("the next passer-by finished the PIN: %+v", outcome)
	}
}

func TestFiveWrongPINsLockTheBadgeOut(t *testing.T) {
	k := newKeypad()
	for range 4 {
		k.enter(t, "0000#")
	}
	k.enter(t, "4711#") // starts the count again
	k.Ask(k.engine, k.now, "another door", teacher)
	for n := 1; n <= 5; n++ {
		if got := k.enter(t, "0000#"); got.LockedOut != (n == 5) {
			t.Fatalf("wrong PIN %d: %+v", n, got)
		}
	}
	if got, _ := k.typeIn("another door", "4711#"); got.Refusal.Code != reader.CodePINLockout {
		t.Errorf("an entry begun before the lockout: %+v", got)
	}

	k.PINs = reader.NewPINs(time.Minute, k.Wrong(), k.now)
	k.now.Elapsed += 59 * time.Second
	if got := k.enter(t, "4711#"); got.Refusal.Code != reader.CodePINLockout {
		t.Errorf("after a restart: %+v", got)
	}
	k.now.Elapsed += time.Second
	if _, changed := k.Tick(k.now); !changed || len(k.Wrong()) != 0 {
		t.Errorf("the lockout's end left %v", k.Wrong())
	}
	if got := k.enter(t, "4711#"); got.Refusal.Code != "" {
		t.Errorf("after the lockout: %+v", got)
	}
}
