package notify

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
)

const anyPort = "127.0.0.1:0"

func TestAlarmsAreMailedAtOnceAndAStormIsMerged(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp := startMailServer(t, anyPort, "none", "")
		s.forced("From before")
		n := s.server(mailTo(smtp.addr, "alarms_to: [desk@example.org]"))
		s.gateway.Send(t, event.Event{Time: s.now(), Type: event.AccessGranted, Door: "Library"})
		s.forced("Gym")
		s.work(n)
		first := smtp.take(t, 1)[0]
		if first.to != "desk@example.org" || first.subject != "[Keyward] Alarm: door forced at Gym" {
			t.Errorf("got %q to %s", first.subject, first.to)
		}
		wantText(t, first.body, "Mon 21 Dec 2026 09:00 CET, main", "opened while locked")
		wantNoText(t, first.body, "From before", "Library")

		s.forced("Lab", "Hall", "Shed")
		s.work(n)
		smtp.take(t, 0)
		s.wait(alarmInterval)
		s.work(n)
		wantText(t, smtp.take(t, 1)[0].subject, "3 alarms: door forced at Lab, and 2 more")
		s.wait(time.Hour)
		s.work(n)
		smtp.take(t, 0)
	})
}

func TestDuressLeadsTheMailAndIsKeptFromItsVictim(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp := startMailServer(t, anyPort, "none", "")
		n := s.server(mailTo(smtp.addr, "alarms_to: [Ada@example.org, ben@example.org]"))
		s.forced("Gym")
		s.gateway.Send(t, event.Event{Time: s.now(), Type: event.AccessDuress, Person: ada, Door: "Lab", Alarm: true})
		s.work(n)
		got := smtp.take(t, 2)
		wantNoText(t, strings.ToLower(got[0].subject+got[0].body), "duress", "lab")
		wantText(t, got[1].subject, "DURESS at Lab")
		wantText(t, got[1].body, "Ada (1)")
	})
}

func TestWebhooksAreSignedAndGetWhatTheyAskFor(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		both, keys := startReceiver(t, nil), startReceiver(t, nil)
		n := s.server(fmt.Sprintf("webhooks: [{name: a, url: %q, secret: %q}, {name: b, url: %q, secret: %[2]q, only: overdue}]",
			both.url, hookSecret, keys.url))
		s.overdue(ada, "K-1")
		s.forced("Gym")
		s.work(n)
		wantText(t, keys.take(t, 1)[0].body, `"type":"key.overdue"`, `"key":"K-1"`, "Ada (1)")
		c := both.take(t, 2)[1]
		want := `{"type":"door.forced","timestamp":"2026-12-21T08:00:00Z","text":"door forced at Gym (ALARM, door Gym: opened while locked)",` +
			`"data":{"gateway":"main","seq":3,"time":"2026-12-21T08:00:00Z","type":"door.forced","door":"Gym","reason":"opened while locked","alarm":true}}`
		if c.body != want {
			t.Errorf("got  %s\nwant %s", c.body, want)
		}
		mac := hmac.New(sha256.New, []byte(hookKey))
		fmt.Fprintf(mac, "%s.%s.%s", c.header.Get("Webhook-Id"), c.header.Get("Webhook-Timestamp"), c.body)
		if got, want := c.header.Get("Webhook-Signature"), "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)); got != want {
			t.Errorf("signature %q, want %q", got, want)
		}
	})
}

func TestMailOutlastsAnOutageAndARestart(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		addr := testenv.ReservedAddr(t)
		settings := mailTo(addr, "alarms_to: [desk@example.org]")
		n := s.server(settings)
		s.forced("Gym")
		s.work(n)
		wantText(t, s.backlogs(n), "alarms to desk@example.org has 1 waiting", "connection refused")
		err := testutil.CollectAndCompare(n, strings.NewReader(`
# HELP keyward_server_notifications_failing Recipients with something waiting, whose last attempt failed.
# TYPE keyward_server_notifications_failing gauge
keyward_server_notifications_failing{channel="mail"} 1
keyward_server_notifications_failing{channel="webhook"} 0
`), "keyward_server_notifications_failing")
		if err != nil {
			t.Error(err)
		}

		s.forced("Lab") // while no server runs
		smtp := startMailServer(t, addr, "none", "")
		s.wait(firstRetry)
		n = s.server(settings)
		s.work(n)
		wantText(t, smtp.take(t, 1)[0].body, "Gym", "Lab")
		if left := s.backlogs(n); left != "" {
			t.Errorf("still waiting: %s", left)
		}
	})
}

func TestRetriesBackOffAndEndAfterAWeek(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		hook := startReceiver(t, func(*http.Request, call) int { return http.StatusServiceUnavailable })
		n := s.server(hookTo(hook.url))
		s.forced("Gym")
		s.work(n)
		id := hook.take(t, 1)[0].header.Get("Webhook-Id")
		for _, seconds := range []int{5, 10, 20, 40, 80, 160, 320, 640, 900, 900} {
			s.wait(time.Duration(seconds-1) * time.Second)
			s.work(n)
			hook.take(t, 0)
			s.wait(time.Second)
			s.work(n)
			if again := hook.take(t, 1)[0].header.Get("Webhook-Id"); again != id {
				t.Errorf("a retry has the id %q, want %q", again, id)
			}
		}
		wantText(t, s.backlogs(n), "webhook chat has 1 waiting: the receiver answered 503")
		s.wait(keepTime)
		s.work(n)
		if left, dropped := s.backlogs(n), testutil.ToFloat64(n.metrics.dropped.WithLabelValues("webhook")); left != "" || dropped != 1 {
			t.Errorf("after a week %v were dropped, and this waits: %s", dropped, left)
		}
	})
}

func TestARefusedEventHoldsUpNoOther(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		hook := startReceiver(t, func(_ *http.Request, c call) int {
			if strings.Contains(c.body, "Gym") {
				return http.StatusBadRequest
			}
			return http.StatusOK
		})
		n := s.server(hookTo(hook.url))
		s.forced("Gym")
		for range 5 {
			s.wait(longestRetry)
			s.work(n)
		}
		hook.take(t, 5)
		s.forced("Lab")
		s.wait(firstRetry)
		s.work(n)
		wantText(t, hook.take(t, 2)[0].body, "Lab")
		wantText(t, s.backlogs(n), "has 1 waiting")
	})
}

func TestSeveralServersSendEachMessageOnce(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp, hook := startMailServer(t, anyPort, "none", ""), startReceiver(t, nil)
		var servers []*Notifier
		for range 3 {
			servers = append(servers, s.server(mailTo(smtp.addr, "alarms_to: [desk@example.org], remind_holders: true"), hookTo(hook.url)))
		}
		s.forced(slices.Repeat([]string{"Gym"}, 20)...)
		s.overdue(ada, "K-1")
		s.wait(reminderDelay)
		var working sync.WaitGroup
		for _, n := range servers {
			working.Go(func() { s.work(n) })
		}
		working.Wait()
		smtp.take(t, 2)
		ids := map[string]bool{}
		for _, c := range hook.take(t, 21) {
			ids[c.header.Get("Webhook-Id")] = true
		}
		if len(ids) != 21 {
			t.Errorf("21 calls had %d ids", len(ids))
		}
	})
}

func TestAServerThatStallsIsRelievedAndDelaysNoOtherRecipient(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		var calls atomic.Int64
		hook := startReceiver(t, func(r *http.Request, _ call) int {
			if calls.Add(1) == 1 {
				<-r.Context().Done()
			}
			return http.StatusOK
		})
		smtp := startMailServer(t, anyPort, "none", "")
		stalled, other := s.server(hookTo(hook.url), mailTo(smtp.addr, "alarms_to: [desk@example.org]")), s.server(hookTo(hook.url))
		s.forced("Gym")
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		defer running.Wait()
		defer stop()
		running.Go(func() { stalled.Run(ctx) })
		testenv.Eventually(t, "the call and the mail", func() bool { return len(hook.all()) == 1 && len(smtp.all()) == 1 })

		s.work(other)
		hook.take(t, 1)
		s.wait(claimTime)
		s.work(other)
		hook.take(t, 1)
		stop()
		running.Wait()
		if left := s.backlogs(other); left != "" {
			t.Errorf("still waiting: %s", left)
		}
	})
}

func TestALongBacklogOfTwoKindsIsQueuedWhole(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		n := s.server(hookTo(startReceiver(t, func(*http.Request, call) int { return http.StatusBadGateway }).url))
		s.forced(slices.Repeat([]string{"Gym"}, queueAtOnce+5)...)
		s.overdue(ada, "K-1")
		for range 2 {
			s.work(n)
			s.wait(firstRetry)
		}
		wantText(t, s.backlogs(n), fmt.Sprintf("has %d waiting", queueAtOnce+6))
	})
}

func TestAClockPutBackStopsNothing(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		smtp := startMailServer(t, anyPort, "none", "")
		n := s.server(mailTo(smtp.addr, "alarms_to: [desk@example.org]"))
		for range 2 {
			s.forced("Gym")
			s.work(n)
			smtp.take(t, 1)
			s.wait(-24 * time.Hour)
		}
	})
}

func TestARecipientThatComesBackIsNotSentThePast(t *testing.T) {
	eachSite(t, func(t *testing.T, s *site) {
		hook := startReceiver(t, nil)
		s.server(hookTo(hook.url))
		s.forced("Gym")
		s.wait(keepTime + time.Hour)
		if err := s.server().pruneRecipients(t.Context()); err != nil {
			t.Fatal(err)
		}
		n := s.server(hookTo(hook.url))
		s.forced("Lab")
		s.work(n)
		wantText(t, hook.take(t, 1)[0].body, "Lab")
	})
}
