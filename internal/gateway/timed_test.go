package gateway_test

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestAccessEndsOfflineAndTheKeyStillComesBack(t *testing.T) {
	r := start(t, oneCabinet+"  doors: [{name: Hall, reader: hall, lock: hall/1}]\n")
	end := r.host.Read().Wall.UTC().Add(30 * time.Minute).Format("2006-01-02 15:04")
	r.change(fmt.Sprintf(`
qualifications: [{name: Licence}]
key_groups: [{name: Rooms, requires: [Licence]}]
people:
  - {id: 1, qualifications: [{name: Licence, valid_until: %q}]}
  - {id: 2, groups: []}
  - {id: 3, groups: [], memberships: [{group: Staff, valid_until: %[1]q}]}
rules: [{effect: allow, person: 2, door: Hall, valid_until: %[1]q}]
`, end))
	r.restartOffline()
	r.moveKey("key.taken")
	r.badge(r.hall, ben, "", "access.granted")
	r.badge(r.hall, cleo, "", "access.granted")

	r.host.pass(30 * time.Minute)
	r.badge(r.hall, ben, "", "access.denied rule_ended")
	r.badge(r.hall, cleo, "", "access.denied membership_ended")
	r.badge(r.hall, ada, "", "access.granted")
	r.moveKey("key.returned")
	if e := r.badge(r.safe, ada, "", "access.denied qualification_expired"); !strings.Contains(e.Reason, `"Licence"`) || !strings.Contains(e.Reason, end) {
		t.Errorf("the reason is %q", e.Reason)
	}
}

func TestAnUntrustedClockStopsWhatIsTimedToTheMinuteButNoReturn(t *testing.T) {
	r := start(t, oneCabinet+"  doors: [{name: Hall, reader: hall, lock: hall/1}]\n")
	r.change(`people: [{id: 1, valid_until: "2099-01-01 12:00"}, {id: 3, groups: [], memberships: [{group: Staff, valid_until: 2099-01-01}]}]`)
	r.moveKey("key.taken")
	r.stop()
	r.host.reboot(time.Unix(0, 0))
	r.restartOffline()
	r.expect("clock.untrusted")
	r.badge(r.hall, ada, "", "access.denied clock_untrusted")
	r.badge(r.hall, cleo, "", "access.granted")
	r.moveKey("key.returned")
}

func TestAnUnlockScheduleFollowsItsCalendar(t *testing.T) {
	r := start(t, "  doors: [{name: Hall, reader: hall, lock: hall/1, unlock_schedule: Always}]\n")
	r.expect("door.unlocked unlock_schedule")
	today := r.host.Read().Wall.UTC()
	day := func(days int) string { return today.AddDate(0, 0, days).Format(time.DateOnly) }
	r.change(fmt.Sprintf(`
calendars: [{name: Holidays, dates: ["%s..%s"]}]
schedules: [{name: Always, except_calendars: [Holidays]}]
`, day(-1), day(1)))
	r.expect("door.locked")
	r.restartOffline()
	r.host.pass(3 * 24 * time.Hour)
	if e := r.expect("door.unlocked unlock_schedule"); e.Time.UTC().Format(time.DateOnly) <= day(1) {
		t.Errorf("the door is unlocked at %v, in the holidays", e.Time)
	}
}
