package web_test

import (
	"testing"
)

func TestDoorsAndKeysOpenFromAPhone(t *testing.T) {
	t.Parallel()
	b, _ := visitDemo(t)
	b.sees("The server has every event.")
	b.open("/my-keys")
	b.sees("Main entrance", "Take now")
	b.look("phone-my-keys")

	b.pressNear("Chemistry lab", "Open")
	b.fill("Your PIN", "0000")
	b.press("Unlock the door")
	b.sees("the PIN is wrong")
	b.look("phone-pin")
	b.fill("Your PIN", "1234")
	b.press("Unlock the door")
	b.sees("Access granted.")

	b.open("/my-keys")
	b.pressNear("Library", "Take now")
	b.press("Open the slot")
	b.sees("Take the key from slot")
	b.look("phone-slot")
	b.open("/hardware")
	b.pressNear("Library", "Take the key")
	b.showsAt("Staff room", "Key taken · Demo Visitor")
	b.open("/my-keys")
	b.pressNear("Library", "Return now")
	b.press("Open the slot")
	b.sees("Put the key in slot")

	b.open("/desk?kept=anywhere")
	b.pressNear("Boiler room", "Issue")
	b.press("Issue without a badge")
	b.sees("Be at Front office")
	b.pick("Issue to", "Dev Caretaker")
	b.look("clerk-issue")
	b.press("Open the slot")
	b.sees("Take the key from slot")
}

func TestAnOldFormOpensNothing(t *testing.T) {
	t.Parallel()
	s := newWiredSchool(t)
	s.as(alan).post("/key/issue-now?key=K-101", "person", "1", "once", "kept by a browser", "shown", "1000").shows("too old to open anything")
	if unlocks := s.office.Unlocks(); len(unlocks) > 0 {
		t.Errorf("the cabinet has unlocked: %v", unlocks)
	}
}
