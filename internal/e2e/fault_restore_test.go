package e2e

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	_ "modernc.org/sqlite"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestARestoredServerFillsUpAndBringsNoBlockedBadgeBack(t *testing.T) {
	t.Parallel()
	c := newCampus(t, testenv.Database(t))
	server, gateway := c.startServer(), c.startGateway()
	c.visit(2)
	c.wantStory()
	c.office.run("backup", "old.backup")
	c.office.run("badge", "block", string(bensCard))
	c.awaitPolicy()
	c.useCabinet(bensFob, c.cabinet.Take)
	c.tell("access.granted: person 2, K-101")
	c.tell("key.taken: person 2, K-101")
	c.wantStory()

	server.stop()
	c.office.run("restore", "old.backup", "--replace")
	// The server's revisions overtake the gateway's before the two meet again.
	c.office.run("badge", "block", string(adasCard))
	c.office.run("badge", "block", string(adasFob))
	c.startServer()
	c.wantAlarms(replicate.HistoryLost, replicate.PolicyKept)
	c.wantKey(keyLine{"K-101", "issued", 2})

	gateway.stop()
	c.startGateway()
	c.pi.awaitProblem("takes only new blocks and lockdowns")
	c.refuse(bensCard)
	c.refuse(adasCard)
	c.visit(1)
	c.wantStory()

	testenv.Eventually(t, "the list of who would regain access", func() bool {
		p := c.office.start("gateways", "accept", gatewayName)
		p.wait()
		return strings.Contains(p.stdout.String(), "Ben")
	})
	c.office.run("gateways", "accept", gatewayName, "--yes")
	c.awaitPolicy()
	c.enter(c.gym, bensCard)
	c.tell("access.granted: person 2, Gym")
	c.wantStory()
}

func TestAGatewayRestoredFromAnImageLosesAndRepeatsNothing(t *testing.T) {
	t.Parallel()
	c := newCampus(t, testenv.Database(t))
	server, gateway := c.startServer(), c.startGateway()
	c.visit(1)
	c.wantStory()
	// The image holds events that were unsent then, and have arrived since.
	server.stop()
	c.visit(2)
	gateway.kill()
	image := filepath.Join(t.TempDir(), "image")
	must.Do(t, os.CopyFS(image, os.DirFS(c.gatewayDir())))

	server, gateway = c.startServer(), c.startGateway()
	c.office.run("badge", "block", string(bensCard))
	c.lendKey()
	c.wantStory()
	gateway.stop()
	server.stop()

	must.Do(t, os.RemoveAll(c.gatewayDir()))
	must.Do(t, os.CopyFS(c.gatewayDir(), os.DirFS(image)))
	c.startGateway()
	// The image has the key in its slot.
	c.tell("key.missing: person 0, K-101")
	c.visit(2)
	c.startServer()
	c.tell("key.adopted: person 1, K-101")
	c.awaitStory(c.told)
	c.awaitPolicy()
	c.refuse(bensCard)
	c.wantStory()
	c.wantKey(keyLine{"K-101", "issued", 1})
	c.wantAlarms(replicate.JournalForked, event.KeyMissing)
}

func TestAGatewayIsRevokedAndThenReplaced(t *testing.T) {
	t.Parallel()
	c := newCampus(t, testenv.Database(t))
	c.startServer()
	gateway := c.startGateway()
	c.lendKey()
	c.wantStory()

	t.Log("a revoked gateway is told nothing and heard no more, until it has a new token")
	c.office.run("gateways", "revoke", gatewayName)
	c.pi.awaitProblem("revoked")
	revision, heard := c.metric("keyward_policy_revision"), len(c.history())
	c.office.run("badge", "block", string(bensCard))
	c.visit(2)
	gateway.stop()
	gateway = c.startGateway()
	c.pi.awaitProblem("revoked")
	if got := len(c.history()); got != heard || c.metric("keyward_policy_revision") != revision {
		t.Fatalf("a revoked gateway sent %d events, or was given a policy", got-heard)
	}
	gateway.stop()
	c.pi.write("join.token", c.office.run("enroll", gatewayName))
	gateway = c.startGateway()
	c.wantStory()

	t.Log("its replacement knows who has the key, and shuts the old one out")
	gateway.kill()
	old := newMachine(t)
	old.write("keyward.yaml", fmt.Sprintf("gateway: {listen: %q}\n", testenv.ReservedAddr(t)))
	must.Do(t, os.Rename(filepath.Dir(c.gatewayDir()), filepath.Join(old.dir, "data")))
	c.pi.write("join.token", c.office.run("enroll", gatewayName))
	c.startGateway()
	c.tell("key.adopted: person 1, K-101")
	c.refuse(bensCard)
	c.useCabinet(adasFob, c.cabinet.Put)
	c.tell("access.granted: person 1, K-101")
	c.tell("key.returned: person 1, K-101")
	old.start("gateway")
	old.awaitProblem("keyward enroll")
	c.wantStory()
	c.wantKey(keyLine{"K-101", "available", 0})
	c.wantAlarms()
}

func TestAGatewayCannotAddToAnothersJournal(t *testing.T) {
	t.Parallel()
	c := newCampus(t, testenv.Database(t))
	c.startServer()
	gateway := c.startGateway()
	c.visit(1)
	c.wantStory()
	gateway.stop()

	// The annex is set up from a copy of the disk, and so goes on with that journal.
	annex := newMachine(t)
	must.Do(t, os.CopyFS(filepath.Join(annex.dir, "data", "gateway"), os.DirFS(c.gatewayDir())))
	must.Do(t, os.Remove(filepath.Join(annex.dir, "data", "gateway", "credential.json")))
	annex.write("keyward.yaml", fmt.Sprintf("gateway: {listen: %q, join: %q}\n",
		testenv.ReservedAddr(t), strings.TrimSpace(c.office.run("enroll", "annex"))))
	before := len(c.history())
	annex.start("gateway")
	testenv.Eventually(t, "the annex's alarm, under its own name", func() bool {
		return slices.ContainsFunc(jsonLines[event.Event](c.school, "events", "--gateway", "annex"), func(e event.Event) bool {
			return e.Type == replicate.JournalForked
		})
	})
	if got := len(c.history()); got != before {
		t.Errorf("the annex added %d events in another's name", got-before)
	}
	if got := story(jsonLines[event.Event](c.school, "events", "--gateway", "annex")); len(got) > 0 {
		t.Errorf("the annex took %q for its own", got)
	}
	c.startGateway()
	c.visit(1)
	c.wantStory()
	c.wantAlarms()
}

func TestDamageOnTheGatewaysDiskIsReportedAndHoldsUpNothing(t *testing.T) {
	t.Parallel()
	c := newCampus(t, testenv.Database(t))
	server, gateway := c.startServer(), c.startGateway()
	c.visit(1)
	c.wantStory()

	t.Log("a second gateway on the same folder is refused")
	c.pi.fails("in use by another keyward", "gateway")
	c.awaitStatus("the first to be undisturbed", func(report.Status) bool { return true })

	t.Log("one unsent event is damaged")
	server.stop()
	c.visit(3)
	gateway.stop()
	file := must.Get(sql.Open("sqlite", filepath.Join(c.gatewayDir(), "journal.db")))
	damaged, err := file.ExecContext(t.Context(), "UPDATE events SET body = zeroblob(length(body)) WHERE instr(body, CAST(? AS BLOB))",
		fmt.Sprintf(`"person":%d`, firstOfCrowd+3))
	must.Do(t, errors.Join(err, file.Close()))
	if must.Get(damaged.RowsAffected()) == 0 {
		t.Fatal("no event was damaged")
	}
	c.told = slices.Delete(c.told, 2, 3)
	c.startServer()
	gateway = c.startGateway()
	c.wantStory()
	before := c.alarms()
	if !slices.Contains(before, replicate.JournalDamaged) {
		t.Errorf("the alarms are %v", before)
	}

	t.Log("both its databases are corrupt")
	gateway.stop()
	junk := bytes.Repeat([]byte("worn flash "), 1000)
	names := []string{"journal.db", "policy.db"}
	for _, name := range names {
		must.Do(t, os.WriteFile(filepath.Join(c.gatewayDir(), name), junk, 0o600))
	}
	c.startGateway()
	c.visit(1)
	c.wantStory()
	c.wantAlarms(append(before, journal.Corrupt, replicate.FileCorrupt)...)
	for _, name := range names {
		aside := must.Get(filepath.Glob(filepath.Join(c.gatewayDir(), name+".corrupt-*", name)))
		if len(aside) != 1 || !bytes.Equal(must.Get(os.ReadFile(aside[0])), junk) {
			t.Errorf("%s was not set aside as it was: %v", name, aside)
		}
	}
}

func TestAServerLeavesItsCorruptDatabaseAlone(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	m.write("keyward.yaml", fmt.Sprintf("server: {listen: %q}\n", testenv.ReservedAddr(t)))
	m.run("enroll", gatewayName)
	name, junk := filepath.Join("data", "server", "keyward.db"), strings.Repeat("worn flash ", 1000)
	m.write(name, junk)
	m.fails("keyward.db", "server")
	if string(must.Get(os.ReadFile(filepath.Join(m.dir, name)))) != junk {
		t.Error("the file has changed")
	}
}
