package decision

import "testing"

func TestAPersonSpendsNoByteOnWhatEndsUnlessTheyHaveIt(t *testing.T) {
	person := Person{ID: 1, Groups: []GroupID{1}, ValidUntil: Date{740_000}}
	if p := pack(&person).profile(); p.flags&flagTimed != 0 {
		t.Error("a last day alone takes the room of times, memberships and qualifications")
	}
	plain := len(pack(&person))
	person.ValidUntilTime = new(TimeOfDay)
	if timed, want := len(pack(&person)), plain+len(appendTimed(nil, &person)); timed != want {
		t.Errorf("with a time the person takes %d bytes, want %d", timed, want)
	}
}
