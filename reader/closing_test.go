package reader_test

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/reader"
)

func TestADoorThatIsClosing(t *testing.T) {
	closing := func() *site {
		s := newSite(reader.Layout{Doors: []reader.Door{fitted("A")}})
		s.press("A")
		s.open("A")
		s.wait(29 * time.Second)
		s.machine.Closing("A")
		s.events = nil
		return s
	}
	t.Run("is not held open", func(t *testing.T) {
		s := closing()
		s.wait(2 * time.Second)
		s.shut("A")
		s.want(t, "door.closed:closed")
	})
	t.Run("is held, not forced, if it springs open again", func(t *testing.T) {
		s := closing()
		s.open("A")
		s.wait(2 * time.Second)
		s.want(t, "door.held:held!")
	})
	t.Run("stays unlocked for the next person", func(t *testing.T) {
		s := closing()
		s.press("A")
		s.shut("A")
		s.wantUnlocked(t, "A", true)
		s.open("A")
		s.want(t, "door.exit_button:exit_button door.closed:closed door.opened:unlocked")
	})
}
