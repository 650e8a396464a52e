package main

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

const frontDeskPolicy = `
timezone: Europe/Riga
groups: [{name: Staff}, {name: "Fire wardens, east"}]
door_groups: [{name: Sports}]
doors: [{name: Gym, groups: [Sports]}]
key_groups: [{name: All}]
keys:
  - {id: van, groups: [All]}
  - {id: safe, groups: [All], people_needed: 2}
  - {id: K1, groups: [All], cabinet: Office, slot: 1}
people:
  - {id: 1, name: Ann, groups: [Staff], badges: ["uid:AA000001"]}
  - {id: 2, name: Bob, groups: [Staff, "Fire wardens, east"]}
  - {id: 3, name: Eve}
rules:
  - {effect: allow, group: Staff, key_group: All}
  - {effect: allow, group: Staff, door_group: Sports}
`

// frontDesk types commands at a site of its own.
type frontDesk struct {
	t      *testing.T
	config string
}

func newFrontDesk(t *testing.T) frontDesk {
	t.Helper()
	dir := t.TempDir()
	d, policy := frontDesk{t, filepath.Join(dir, "keyward.yaml")}, filepath.Join(dir, "policy.yaml")
	for path, text := range map[string]string{d.config: "data: ./data", policy: frontDeskPolicy} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	d.want(0, "", "import", policy)
	return d
}

// want runs a command, and checks its exit status and a part of what it prints.
func (d frontDesk) want(status int, text string, args ...string) {
	d.t.Helper()
	var out strings.Builder
	got := run(&app{ctx: d.t.Context(), stdout: &out, stderr: &out}, append([]string{"--config", d.config}, args...))
	if got != status || !strings.Contains(out.String(), text) {
		d.t.Errorf("%q ends with %d, want %d and %q:\n%s", args, got, status, text, &out)
	}
}

func TestKeyCommandsAtTheDesk(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.want(exitNo, "Refused", "key", "issue", "van", "Eve")
	d.want(exitError, `no key "boat"`, "key", "issue", "boat", "Ann")
	d.want(exitError, `"Zed"`, "key", "issue", "van", "Zed")
	d.want(exitError, `there is no person ""`, "key", "issue", "van", "")
	d.want(exitError, "is not a time", "key", "issue", "van", "Ann", "--due", "soon")
	d.want(0, "Key van is with Ann (1), due 2099-01-05 16:00.", "key", "issue", "van", "ann", "--due", "2099-01-05 16:00", "--comment", "school trip")
	d.want(0, "Bob (2)", "key", "hand-over", "van", "2")
	d.want(0, `"due":"2099-01-05T14:00:00Z"`, "keys", "--json")
	d.want(0, "school trip", "events")
	d.want(0, "other than its holder", "key", "return", "van", "Eve")
	d.want(exitNo, "not out", "key", "return", "van")

	d.want(exitNo, "needs 2", "key", "issue", "safe", "Ann")
	d.want(0, "Ann (1)", "key", "issue", "safe", "Ann", "--approver", "Bob")
	d.want(0, "marked as missing", "key", "lost", "safe")

	d.want(0, "Reservation 1 keeps key van for Ann (1) from 2099-01-05 08:00 until 2099-01-05 10:00",
		"key", "reserve", "van", "Ann", "--from", "2099-01-05 08:00", "--until", "2h")
	d.want(exitNo, "already reserved", "key", "reserve", "van", "Bob", "--until", "2099-02-01")
	d.want(0, "withdrawn", "key", "unreserve", "1")

	d.want(exitError, "needs a comment", "key", "release", "van", "Eve")
	d.want(0, "Key van is with Eve (3).", "key", "release", "van", "Eve", "--comment", "flood")
}

func TestLockdownAndBadgeCommands(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.want(exitError, `"Pool"`, "lockdown", "start", "Pool")
	d.want(0, "Locked down on the server alone, since no gateway serves it: Sports. Exempt: Fire wardens, east.", "lockdown", "start", "sports", "--exempt", "Fire wardens, east")
	d.want(exitNo, "", "check", "Ann", "Gym")
	d.want(0, "", "check", "Bob", "Gym")
	d.want(exitError, "there is no door group \"\"\n", "lockdown", "lift", "")
	d.want(0, "Another lockdown stays: Sports.", "lockdown", "lift")
	d.want(0, "Lockdown lifted: Sports.", "lockdown", "lift", "Sports")
	d.want(0, "", "check", "Ann", "Gym")

	d.want(exitError, "AA000001", "badge", "block", "AA000001")
	d.want(0, "belongs to Ann (1)", "badge", "block", "uid:AA000001", "--comment", "lost")
	d.want(0, "Unblocked", "badge", "unblock", "uid:AA000001")
	d.want(exitError, "not blocked", "badge", "unblock", "uid:AA000001")
}

func TestCommandsThatNeedAGateway(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.want(exitNo, `no gateway has reported door "Gym"`, "unlock", "Gym")

	db, err := (&app{ctx: t.Context(), configPath: d.config}).store()
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	hall := storetest.Enroll(t, db, "hall")
	d.want(0, `Gateway "hall" is offline`, "badge", "block", "uid:BB000001")

	// answered runs a command while the gateway gives its request an answer.
	answered := func(answer event.Type, status int, text string, args ...string) {
		t.Helper()
		has := report.Status{Doors: []report.Door{{Name: "Gym"}}, Cabinets: []report.Cabinet{{Name: "Office"}}}
		if err := db.SaveReport(t.Context(), "hall", replicate.Report{Status: has}); err != nil {
			t.Fatal(err)
		}
		var typing sync.WaitGroup
		defer typing.Wait()
		typing.Go(func() { d.want(status, text, args...) })
		var pending []store.Request
		testenv.Eventually(t, "a request", func() bool {
			pending, err = db.PendingRequests(t.Context())
			return err == nil && len(pending) > 0
		})
		hall.Send(t, event.Event{Time: time.Now(), Type: answer, Request: pending[0].ID, Reason: "as the gateway says"})
	}
	answered(event.RequestAccepted, 0, `Accepted by gateway "hall"`, "unlock", "Gym")
	answered(event.RequestRefused, exitNo, "Refused: as the gateway says", "unlock", "Gym", "--override", "--comment", "ambulance")
	answered(event.RequestAccepted, 0, `gateway "hall"`, "key", "cancel", "K1", "Ann")
	answered(event.RequestAccepted, 0, `gateway "hall"`, "key", "request", "K1", "Bob")
	d.want(0, "Pending", "key", "request", "K1", "Ann")
	d.want(0, "check-out pending for Ann (1)", "keys")
}
