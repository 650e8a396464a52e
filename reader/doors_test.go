package reader_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/reader"
)

// oneDoor returns a site with the fitted door A, changed as given.
func oneDoor(change func(*reader.Door)) *site {
	d := fitted("A")
	if change != nil {
		change(&d)
	}
	return newSite(reader.Layout{Doors: []reader.Door{d}})
}

func TestBadgeUnlocksForTheDoorsTime(t *testing.T) {
	for badge, duration := range map[decision.Badge]time.Duration{teacher: 5 * time.Second, slow: 15 * time.Second} {
		s := oneDoor(func(d *reader.Door) { d.Contact = false })
		s.badge("A", badge)
		s.wait(duration - time.Second)
		s.wantUnlocked(t, "A", true)
		s.wait(time.Second)
		s.wantUnlocked(t, "A", false)
		s.wait(time.Minute)
		s.want(t, "access.granted:allowed")
		if !slices.Equal(s.signals, []reader.ActionKind{reader.SignalGranted}) {
			t.Errorf("signals = %v, want one grant", s.signals)
		}
	}
}

func TestRefusalsOpenNothing(t *testing.T) {
	for _, c := range []struct {
		badge, recorded decision.Badge
		code            string
	}{{visitor, "", "no_rule"}, {stranger, stranger, "unknown_badge"}, {lost, lost, "badge_blocked"}} {
		s := oneDoor(nil)
		s.badge("A", c.badge)
		if s.events[0].Badge != c.recorded {
			t.Errorf("%s: the event holds badge %q, want %q", c.code, s.events[0].Badge, c.recorded)
		}
		s.want(t, "access.denied:"+c.code)
		s.wantUnlocked(t, "A", false)
	}
}

func TestNextBadgeDoesNotCutOffExtraTime(t *testing.T) {
	s := oneDoor(nil)
	s.badge("A", slow)
	s.badge("A", teacher)
	s.wait(14 * time.Second)
	s.wantUnlocked(t, "A", true)
}

func TestDoorRelocksOnClose(t *testing.T) {
	s := oneDoor(nil)
	s.badge("A", teacher)
	s.walk()
	s.wantUnlocked(t, "A", false)
	s.walk() // it bounces
	s.want(t, "access.granted:allowed door.opened:unlocked door.closed:closed door.opened:unlocked door.closed:closed")
	s.wait(2 * time.Second)
	s.open("A")
	s.want(t, "door.forced:forced!")
}

func TestClosingDoesNotCancelAnUnlockOnItsWay(t *testing.T) {
	s := oneDoor(nil)
	s.press("A")
	s.open("A")
	pending := s.machine.Badge(s.engine, s.now, reader.Attempt{Door: "A", Badge: teacher})
	s.shut("A")
	s.apply(pending)
	s.wait(3 * time.Second)
	s.events = nil
	s.open("A")
	s.want(t, "door.opened:unlocked")
}

func TestFixedPulseIsNotForcedWhileItLasts(t *testing.T) {
	s := oneDoor(func(d *reader.Door) { d.Relocks = false })
	s.press("A")
	s.walk()
	s.wait(4 * time.Second)
	s.open("A")
	s.want(t, "door.exit_button:exit_button door.opened:unlocked door.closed:closed door.opened:unlocked")
}

func TestForcedAndHeld(t *testing.T) {
	s := oneDoor(nil)
	s.open("A")
	s.wait(29 * time.Second)
	s.want(t, "door.forced:forced!")
	s.wait(time.Minute)
	s.restart()
	s.open("A")
	s.wait(time.Minute)
	s.shut("A")
	s.want(t, "door.held:held! door.closed:closed_after_forced")
}

func TestHandleInsideIsNotForcing(t *testing.T) {
	s := oneDoor(func(d *reader.Door) { d.FreeExit = true })
	s.open("A")
	s.wait(time.Minute)
	s.want(t, "door.opened:free_exit door.held:held!")
}

func TestExtraTimeAlsoDelaysHeld(t *testing.T) {
	s := oneDoor(nil)
	s.badge("A", slow)
	s.open("A")
	s.wait(39 * time.Second)
	s.want(t, "access.granted:allowed door.opened:unlocked")
	s.wait(time.Second)
	s.want(t, "door.held:held!")
}

func TestGrantedButNeverOpened(t *testing.T) {
	s := oneDoor(nil)
	s.badge("A", teacher)
	s.wait(time.Minute)
	if got := s.events[1].Person; got != 1 {
		t.Errorf("the event names person %d, want 1", got)
	}
	s.want(t, "access.granted:allowed door.not_opened:not_opened")
}

func TestOpenedWhileTheGatewayWasOff(t *testing.T) {
	s := oneDoor(nil)
	s.restart()
	s.walk()
	s.want(t, "door.forced:forced! door.closed:closed_after_forced")

	s.badge("A", teacher)
	s.restart()
	s.open("A")
	s.want(t, "access.granted:allowed door.opened:unlocked")
}

func TestFailedUnlock(t *testing.T) {
	s := oneDoor(nil)
	s.broken = errors.New("no reply")
	s.badge("A", teacher)
	s.wait(2 * time.Second)
	s.open("A")
	s.want(t, "access.granted:allowed lock.failed:lock_failed! door.forced:forced!")
	if s.signals[0] != reader.SignalDenied {
		t.Errorf("signals = %v, want a refusal first", s.signals)
	}
}

func TestUnlockSchedule(t *testing.T) {
	s := oneDoor(func(d *reader.Door) { d.UnlockSchedule = "Open" })
	s.wait(time.Hour - time.Second)
	s.wantUnlocked(t, "A", false)
	s.wait(time.Second)
	s.open("A")
	for range 3599 {
		s.wait(time.Second)
		s.wantUnlocked(t, "A", true)
	}
	s.shut("A")
	s.wait(time.Second)
	s.wantUnlocked(t, "A", false)
	s.want(t, "door.unlocked:unlock_schedule door.opened:unlocked door.closed:closed door.locked:schedule_ended")
}

func TestUnlockScheduleNeedsATrustedClockAndNoLockdown(t *testing.T) {
	s := oneDoor(func(d *reader.Door) { d.UnlockSchedule = "Open" })
	s.wait(time.Hour)
	s.now.Trusted = false
	s.wait(time.Second)
	s.wantUnlocked(t, "A", false)
	s.now.Trusted = true
	s.wait(time.Second)
	s.lockdown(0, true)
	s.wantUnlocked(t, "A", false)
	s.want(t, "door.unlocked:unlock_schedule door.locked:clock_untrusted door.unlocked:unlock_schedule door.locked:lockdown")
}

func TestUnlockScheduleWaitsForTheFirstPerson(t *testing.T) {
	s := oneDoor(func(d *reader.Door) { d.UnlockSchedule, d.FirstPerson, d.Contact = "Open", true, false })
	s.badge("A", teacher) // too early to count
	s.wait(time.Hour)
	s.badge("A", visitor)
	s.press("A")
	s.wait(time.Minute)
	s.wantUnlocked(t, "A", false)

	s.badge("A", teacher)
	s.restart()
	s.wait(time.Minute)
	s.wantUnlocked(t, "A", true)

	s.restart() // and stay off until the next day's period
	s.now.Wall = s.now.Wall.Add(24 * time.Hour)
	s.wait(time.Minute)
	s.wantUnlocked(t, "A", false)
}

func TestDeadLockOnAScheduleIsReportedOnce(t *testing.T) {
	s := oneDoor(func(d *reader.Door) { d.UnlockSchedule = "Open" })
	s.broken = errors.New("no reply")
	s.wait(time.Hour + time.Minute)
	s.want(t, "door.unlocked:unlock_schedule lock.failed:lock_failed!")
	s.broken = nil
	s.wait(time.Second)
	s.wantUnlocked(t, "A", true)
}

func TestALockThatIsStillConnectingAfterARestartIsNoAlarm(t *testing.T) {
	for offline, want := range map[time.Duration]string{3 * time.Second: "", time.Minute: "lock.failed:lock_failed!"} {
		s := oneDoor(func(d *reader.Door) { d.UnlockSchedule = "Open" })
		s.wait(time.Hour)
		s.want(t, "door.unlocked:unlock_schedule")
		s.restart()
		s.broken = errors.New("not connected")
		s.wait(offline)
		s.broken = nil
		s.wait(time.Minute)
		s.want(t, want)
		s.wantUnlocked(t, "A", true)
	}
}

func TestALockdownAlsoEndsALongPulseThatWasOnItsWay(t *testing.T) {
	s := oneDoor(func(d *reader.Door) { d.UnlockSchedule = "Open" })
	s.wait(time.Hour)
	waitsForTheDisk := s.machine.Badge(s.engine, s.now, reader.Attempt{Door: "A", Badge: teacher})
	s.lockdown(0, true)
	s.apply(waitsForTheDisk)
	s.wantUnlocked(t, "A", false)
}

func TestLockdownOfADoorGroup(t *testing.T) {
	s := newSite(reader.Layout{Doors: []reader.Door{fitted("A"), fitted("B")}})
	s.lockdown(2, true)
	s.badge("A", teacher)
	s.badge("B", teacher)
	s.wantUnlocked(t, "B", false)
	s.badge("B", guard)
	s.press("B")
	s.want(t, "access.granted:allowed access.denied:lockdown access.granted:allowed door.exit_button:exit_button")
}

func TestFireReleasesAheadOfLockdown(t *testing.T) {
	s := oneDoor(nil)
	s.lockdown(0, true)
	s.fire("A", true)
	s.wantUnlocked(t, "A", true)
	s.restart()
	s.open("A")
	s.wait(time.Hour)
	s.shut("A")
	s.wantUnlocked(t, "A", true)
	s.fire("A", false)
	s.wantUnlocked(t, "A", false)
	s.want(t, "door.unlocked:fire door.opened:unlocked door.closed:closed door.locked:fire_cleared")
}

func TestRemoteUnlock(t *testing.T) {
	s := oneDoor(nil)
	if refusal := s.remote("Z", false); refusal.Code != "unknown_door" {
		t.Errorf("a door that is not here: %+v", refusal)
	}
	s.lockdown(0, true)
	if refusal := s.remote("A", false); refusal.Code != "lockdown" {
		t.Errorf("during a lockdown: %+v", refusal)
	}
	s.wantUnlocked(t, "A", false)
	s.remote("A", true)
	s.wantUnlocked(t, "A", true)
	s.lockdown(0, false)
	s.remote("A", false)
	s.want(t, "door.remote_unlock:override! door.remote_unlock:remote_unlock")
}

func TestOnlyLeavingAndFireSkipTheDisk(t *testing.T) {
	s := oneDoor(nil)
	var urgent []bool
	s.observe = func(r reader.Result) {
		for _, a := range r.Actions {
			if a.Kind == reader.Unlock {
				urgent = append(urgent, a.Urgent)
			}
		}
	}
	s.badge("A", teacher)
	s.remote("A", false)
	s.press("A")
	s.fire("A", true)
	if want := []bool{false, false, true, true}; !slices.Equal(urgent, want) {
		t.Errorf("urgent = %v, want %v", urgent, want)
	}
}
