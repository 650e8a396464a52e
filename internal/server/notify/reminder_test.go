package notify

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/sync/event"
)

func TestEachPersonGetsOneReminderForAllTheirKeys(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp := startMailServer(t, anyPort, "none", "")
		n := s.server(mailTo(smtp.addr, "overdue_to: [desk@example.org], remind_holders: true"))
		s.overdue(ada, "K-1")
		s.work(n)
		s.wait(reminderDelay / 2)
		s.overdue(ada, "K-2")
		s.overdue(cleo, "K-3")
		s.wait(reminderDelay / 2)
		s.work(n)
		got := smtp.take(t, 2)
		wantText(t, got[0].to+got[0].subject+got[0].body, "desk@example.org", "3 keys are overdue", "K-1 (Minibus), held by Ada (1)", "K-3, held by Cleo (3)")
		want := "Hello Ada,\n\nPlease bring back:\n\n" +
			"- K-1 (Minibus), to the cabinet Office, due Mon 21 Dec 2026 09:00 CET\n- K-2, to the desk, due Mon 21 Dec 2026 09:00 CET\n"
		if got[1].to != "ada@example.org" || got[1].body != want {
			t.Errorf("%s got:\n%s\nwant:\n%s", got[1].to, got[1].body, want)
		}
	})
}

func TestRemindersRepeatUntilTheKeyIsBack(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp := startMailServer(t, anyPort, "none", "")
		n := s.server(mailTo(smtp.addr, "remind_holders: true, remind_every: 4h"))
		after := func(d time.Duration, want int) []received {
			t.Helper()
			s.wait(d)
			s.work(n)
			return smtp.take(t, want)
		}
		s.overdue(ada, "K-1")
		wantText(t, after(reminderDelay, 1)[0].subject, "Key K-1 (Minibus) is overdue")

		s.overdue(ada, "K-2")
		after(reminderDelay, 0)
		wantText(t, after(reminderInterval, 1)[0].body, "K-1", "K-2")

		s.gateway.Send(t, event.Event{Time: s.now(), Type: event.KeyReturned, Person: ada, Key: "K-1"})
		after(4*time.Hour-time.Second, 0)
		wantText(t, after(time.Second, 1)[0].subject, "Key K-2 is overdue")

		s.gateway.Send(t, event.Event{Time: s.now(), Type: event.KeyReturned, Person: ada, Key: "K-2"})
		after(4*time.Hour, 0)
	})
}

func TestARefusedAddressStopsNoOtherAndIsNotStored(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp := startMailServer(t, anyPort, "none", "")
		n := s.server(mailTo(smtp.addr, "overdue_to: [gone.desk@example.org], remind_holders: true"))
		s.overdue(dev, "K-1")
		s.overdue(ben, "K-2")
		s.wait(reminderDelay)
		s.work(n)
		wantText(t, smtp.take(t, 1)[0].to, "ben@example.org")
		wantText(t, s.backlogs(n), "reminders to person 4 has 1 waiting", "550")
		wantNoText(t, s.backlogs(n), "gone@example.org")
	})
}
