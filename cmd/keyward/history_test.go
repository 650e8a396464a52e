package main

import (
	"bufio"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// database opens the site's SQLite database beside the commands.
func (d frontDesk) database() *store.Store {
	return storetest.Open(d.t, store.Options{Dir: filepath.Join(filepath.Dir(d.config), "data", "server")})
}

// output runs a command that must succeed, and returns its standard output.
func (d frontDesk) output(stdin string, args ...string) string {
	d.t.Helper()
	var out, errs strings.Builder
	a := &app{ctx: d.t.Context(), stdin: strings.NewReader(stdin), stdout: &out, stderr: &errs}
	if status := run(a, append([]string{"--config", d.config}, args...)); status != 0 {
		d.t.Fatalf("%q ends with %d: %s", args, status, &errs)
	}
	return out.String()
}

func (d frontDesk) wantOutput(want string, args ...string) {
	d.t.Helper()
	if got := d.output("", args...); got != want {
		d.t.Errorf("%q prints\n%s\nwant\n%s", args, got, want)
	}
}

// aMorning gives a site a gateway that has sent four events.
func (d frontDesk) aMorning() *storetest.Gateway {
	at := func(hour int) time.Time { return time.Date(2026, time.March, 2, hour, 0, 0, 123e6, time.UTC) }
	hall := storetest.Enroll(d.t, d.database(), "hall")
	hall.Send(d.t,
		event.Event{Time: at(8), Type: event.AccessGranted, Person: 1, Door: "Gym", Reason: "Rule 2."},
		event.Event{Time: at(9), Type: event.AccessDenied, Door: "Old\x1b[2J\nshed", Personal: event.Personal{Badge: "uid:04000001"}},
		event.Event{Time: at(10), Type: event.KeyTaken, Person: 1, Key: "K1"},
		event.Event{Time: at(11), Type: event.DoorForced, Person: 77, Door: "Gym", Alarm: true})
	return hall
}

func TestEventsCommand(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.aMorning()
	// The site is two hours ahead of UTC.
	const (
		granted = "2026-03-02 10:00:00  hall           access.granted    Ann (1), door Gym: Rule 2.\n"
		denied  = `2026-03-02 11:00:00  hall           access.denied     badge uid:04000001, door Old\x1b[2J\nshed` + "\n"
		taken   = "2026-03-02 12:00:00  hall           key.taken         Ann (1), key K1\n"
		forced  = "2026-03-02 13:00:00  hall           door.forced       ALARM, someone no longer listed (77), door Gym\n"
	)
	for flags, want := range map[string]string{
		"--type=access,key,door": granted + denied + taken + forced,
		"--person=Ann":           granted + taken,
		"--person=77":            forced,
		"--door=Gym":             granted + forced,
		"--key=K1":               taken,
		"--alarms":               forced,
		"--last=2":               taken + forced,
		"--since=2026-03-02T11:00 --until=2026-03-02T12:30": denied + taken,
		"--type=access --json": `{"gateway":"hall","seq":1,"time":"2026-03-02T08:00:00.123Z","type":"access.granted","person":1,"door":"Gym","reason":"Rule 2."}
{"gateway":"hall","seq":2,"time":"2026-03-02T09:00:00.123Z","type":"access.denied","door":"Old\u001b[2J\nshed","badge":"uid:04000001"}
`,
	} {
		d.wantOutput(want, append([]string{"events", "--gateway=hall"}, strings.Fields(flags)...)...)
	}
	for flag, want := range map[string]string{
		"--person=Nobody": "Nobody", "--person=78": "78", "--door=Moat": "Moat", "--key=K9": "K9", "--gateway=annex": "annex",
		"--since=lately": "is not a time", "--last=-1": "--last",
	} {
		d.want(exitError, want, "events", flag)
	}
}

func TestEventsCanBeFollowed(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	hall := d.aMorning()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	r, w := io.Pipe()
	status := make(chan int, 1)
	go func() {
		status <- run(&app{ctx: ctx, stdout: w, stderr: w}, []string{"--config", d.config, "events", "--last=1", "--follow"})
		w.Close()
	}()
	lines := bufio.NewScanner(r)
	if lines.Scan(); !strings.Contains(lines.Text(), "door.forced") {
		t.Fatalf("first: %s", lines.Text())
	}
	hall.Send(t, event.Event{Type: event.DoorHeld})
	if lines.Scan(); !strings.Contains(lines.Text(), "door.held") {
		t.Errorf("next: %s", lines.Text())
	}
	if interrupt(); lines.Scan() || <-status != 0 {
		t.Errorf("after an interrupt: %s", lines.Text())
	}
}

func TestKeysStatsAndVerifyCommands(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.aMorning()
	d.wantOutput(`{"id":"K1","cabinet":"Office","slot":1,"state":"issued","holder":1,"holder_name":"Ann","loan":"mm90chvf","since":"2026-03-02T10:00:00.123Z","no_gateway":true}
{"id":"safe","state":"available","loan":"none"}
{"id":"van","state":"available","loan":"none"}
`, "keys", "--json")
	d.want(0, "Office/1  issued     Ann (1)", "keys")
	d.want(0, `{"users":3,"groups":2,"doors":1,"door_groups":1,"user_groups":3,"allow_permissions":2,"deny_permissions":0,`, "stats", "--json")
	d.want(0, "keys            3\n", "stats")
	d.want(0, "4             ok, ends in", "verify")

	db := d.database()
	for _, c := range []struct{ sql, want string }{
		{`DELETE FROM events WHERE type = 'door.forced'`, "event 4 is missing"},
		{`UPDATE events SET person = 2 WHERE type = 'key.taken'`, "event 3 has been changed"},
		{`DELETE FROM events WHERE type = 'access.denied'`, "event 2 is missing"},
		{`UPDATE records SET body = 'nonsense'`, "event 2 is missing"},
	} {
		if _, err := db.DB().ExecContext(t.Context(), c.sql); err != nil {
			t.Fatal(err)
		}
		d.want(exitNo, "BROKEN: "+c.want, "verify")
		d.want(exitNo, `"fault":"`+c.want, "verify", "--json")
	}
}

func TestEnrollAndGatewaysCommands(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	d.want(0, "no gateways yet", "gateways")
	d.want(exitError, "a gateway's name is", "enroll", "server")
	printed := d.output("", "enroll", "hall")
	token, err := replicate.ParseToken(printed)
	if err != nil || strings.Count(printed, "\n") != 1 || token.URL != "http://127.0.0.1:8470" {
		t.Fatalf("enroll printed %q (%v), want a token alone", printed, err)
	}
	d.want(0, "hall     invited", "gateways")

	db := d.database()
	if _, err := db.Redeem(t.Context(), token.Digest(), storetest.RandomHash()); err != nil {
		t.Fatal(err)
	}
	d.want(0, "hall     offline", "gateways")
	if err := db.SaveReport(t.Context(), "hall", replicate.Report{Revision: replicate.Revision{Number: 9}, Keeping: true}); err != nil {
		t.Fatal(err)
	}
	d.want(0, "9         keeps its own policy", "gateways")
	d.want(0, `{"name":"hall","enrolled":"`, "gateways", "--json")
	if history := d.output("", "events", "--json"); strings.Contains(history, token.Secret) {
		t.Error("the history holds the token")
	}
	d.want(exitError, "`keyward gateways list` names them", "gateways", "revoke", "annex")
	d.want(0, "is revoked", "gateways", "revoke", "hall")
	d.want(0, "hall     revoked", "gateways")
}

func TestAcceptShowsWhoWouldRegainAccessFirst(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	db := d.database()
	storetest.Enroll(t, db, "hall")
	d.want(exitError, "is waiting", "gateways", "accept", "hall")

	// The gateway's policy is of another site, so everything here is a gain.
	kept, err := os.ReadFile("../../sync/replicate/testdata/v1/kept.request")
	if err == nil {
		err = db.SaveKept(t.Context(), "hall", replicate.Revision{Number: 9, Stamp: "lost"}, kept)
	}
	if err != nil {
		t.Fatal(err)
	}
	d.want(0, "Ann (1)  badge uid:AA000001", "gateways", "accept", "hall")
	d.want(0, "Nothing has changed", "gateways", "accept", "hall")
	d.want(0, "will take the server's policy", "gateways", "accept", "hall", "--yes")
	d.want(exitError, "is waiting", "gateways", "accept", "hall")
}
