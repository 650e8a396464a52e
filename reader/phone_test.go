package reader_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/reader"
)

func TestAPINFromAPhoneIsGoodForOneRequest(t *testing.T) {
	usual, _ := decision.HashPIN("471147")
	duress, _ := decision.HashPIN("471247")
	ada, now := decision.Person{ID: 1, PIN: usual, DuressPIN: duress}, decision.At(time.Now())
	plain := decision.Person{ID: 2, PIN: usual}
	for name, c := range map[string]struct {
		person decision.Person
		proof  decision.PINProof
		code   string
		duress bool
	}{
		"the PIN":                   {ada, ada.ProvePIN("471147", "r1"), "", false},
		"the duress PIN":            {ada, ada.ProvePIN("471247", "r1"), "", true},
		"another PIN":               {ada, ada.ProvePIN("000000", "r1"), reader.CodeWrongPIN, false},
		"another request's proof":   {ada, ada.ProvePIN("471147", "r0"), reader.CodeWrongPIN, false},
		"wrong, with no duress PIN": {plain, plain.ProvePIN("000000", "r1"), reader.CodeWrongPIN, false},
		"nothing typed":             {ada, decision.PINProof{}, reader.CodePINNeeded, false},
		"a person who has no PIN":   {decision.Person{ID: 3}, decision.Person{}.ProvePIN("471147", "r1"), reader.CodeNoPIN, false},
	} {
		got := reader.NewPINs(time.Minute, nil, now).Check(c.person, c.proof, "r1", now)
		if got.Refusal.Code != c.code || got.Duress != c.duress || strings.Contains(c.proof.Usual+c.proof.Duress, "471147") {
			t.Errorf("%s: %+v from %+v", name, got, c.proof)
		}
	}
}

func TestAPersonWithoutABadgeIsLockedOutToo(t *testing.T) {
	hash, _ := decision.HashPIN("4711")
	ada, now := decision.Person{ID: 1, PIN: hash}, decision.At(time.Now())
	pins := reader.NewPINs(time.Minute, nil, now)
	for i := range 5 {
		if got := pins.Check(ada, ada.ProvePIN("0000", "r"), "r", now); got.LockedOut != (i == 4) {
			t.Fatalf("wrong PIN %d: %+v", i+1, got)
		}
	}
	restarted := reader.NewPINs(time.Minute, pins.Wrong(), now)
	if got := restarted.Check(ada, ada.ProvePIN("4711", "r"), "r", now); got.Refusal.Code != reader.CodePINLockout {
		t.Errorf("after a restart: %+v", got)
	}
}

func (s *site) phoneAtA(person decision.PersonID, keys ...decision.KeyID) {
	result, _ := s.machine.Phone(s.engine, s.now, reader.PhoneAttempt{Door: "A", Person: person, Keys: keys})
	s.apply(result)
}

func TestAPhoneObeysWhatABadgeDoes(t *testing.T) {
	s := oneDoor(func(d *reader.Door) { d.ExitButton, d.LeavingWithKey = false, reader.Refuse })
	s.phoneAtA(4)
	s.phoneAtA(99)
	s.phoneAtA(1, "master")
	s.lockdown(0, true)
	s.phoneAtA(1)
	s.want(t, "access.denied:no_rule access.denied:unknown_person access.denied:leaving_with_key! access.denied:lockdown")
	s.wantUnlocked(t, "A", false)

	s = yard(reader.Refuse, false)
	s.phoneAtA(1)
	s.wantUnlocked(t, "A", true)
	s.phoneAtA(1)
	s.want(t, "access.granted:allowed area.entered:badged access.denied:anti_passback")
}

func TestAPhoneIsNotTheFirstPersonIn(t *testing.T) {
	s := oneDoor(func(d *reader.Door) { d.UnlockSchedule, d.FirstPerson, d.Contact = "Open", true, false })
	s.wait(time.Hour + time.Minute)
	s.phoneAtA(1)
	s.wait(time.Minute)
	s.wantUnlocked(t, "A", false)
	s.badge("A", teacher)
	s.wait(time.Minute)
	s.wantUnlocked(t, "A", true)
}
