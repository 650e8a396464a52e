package replicate_test

import (
	"context"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func (g *gateway) wantPolicyOf(s *server) {
	g.t.Helper()
	want := must.Get(s.store.Policy(g.t.Context())).Policy()
	for i := range want.People {
		want.People[i].Email = "" // no gateway gets it
	}
	if got := g.knows().policy; got == nil || !reflect.DeepEqual(got.Policy(), want) {
		g.t.Fatal("the gateway's policy is not the server's")
	}
}

func TestPolicyComesDownAndOutlastsARestart(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, s *server) {
		s.put(school(1500))
		g := s.join("main")
		g.wantPolicyOf(s)

		s.put(block(1))
		s.remove(decision.NumberRef(decision.KindPerson, decision.PersonID(2)))
		g.awaitRevision(s)
		if g.opens(1) || g.opens(2) || !g.opens(3) {
			t.Error("want people 1 and 2 refused, and 3 let in")
		}
		revision := g.client.Health().Revision
		g.open().wantPolicyOf(s)
		if health := g.client.Health(); health.Revision != revision || health.PolicyTime.IsZero() || health.Name != "main" {
			t.Errorf("health after a restart = %+v", health)
		}
	})
}

// busyStore changes the policy after the first page of records has been read.
type busyStore struct {
	replicate.Store
	once   sync.Once
	change func()
}

func (b *busyStore) Records(ctx context.Context, q replicate.RecordQuery) ([]replicate.Revised, error) {
	if q.Revision > 0 {
		b.once.Do(b.change)
	}
	return b.Store.Records(ctx, q)
}

func TestASnapshotIsConsistentThoughThePolicyChangesUnderIt(t *testing.T) {
	s := onSQLite(t, func(s *server) {
		s.wrap = func(inner replicate.Store) replicate.Store {
			return &busyStore{Store: inner, change: func() {
				// Person 1 has been sent, and person 999 takes their badge.
				s.remove(decision.NumberRef(decision.KindPerson, decision.PersonID(1)))
				s.put(decision.Policy{People: []decision.Person{{ID: 999, Name: "Heir", Badges: []decision.Badge{badge(1)}}}})
			}}
		}
	})
	s.put(school(1200))
	g := newGateway(t, s.token("main")).start()
	testenv.Eventually(t, "a policy", func() bool { return g.client.Health().Connected })
	g.wantPolicyOf(s)
	if order := g.knows().order; len(order) != 1 || g.client.Health().Revision.Number != 3 {
		t.Errorf("the gateway was told %v and is at %+v, want revision 3 at once", order, g.client.Health().Revision)
	}
	g.open().wantPolicyOf(s)
}

func TestAPolicyCutShortIsNotTaken(t *testing.T) {
	s := onSQLite(t)
	s.put(school(3))
	s.failNext(1<<30, "POST poll", breakOff)
	g := newGateway(t, s.token("main")).start()
	g.awaitProblem("unexpected EOF")
	if g.knows().policy != nil || g.open().client.Policy() != nil {
		t.Fatal("the gateway took part of a policy")
	}
	s.fault.Store(nil)
	g.run().awaitRevision(s)
	g.wantPolicyOf(s)
}

func TestABadPolicyIsRefusedWhole(t *testing.T) {
	t.Parallel()
	for name, record := range map[string]struct{ kind, id, body string }{
		"dangling":     {"person", "9", `{"id":9,"name":"Stray","groups":[7]}`},
		"a cycle":      {"group", "9", `{"id":9,"name":"Loop","parent":9}`},
		"unknown kind": {"curfew", "9", `{}`},
		"not JSON":     {"person", "9", `{"id":`},
	} {
		t.Run(name, func(t *testing.T) {
			s := onSQLite(t)
			s.put(school(2))
			g := s.join("main")
			g.stop()
			s.put(staff(3, 3))
			s.exec(`INSERT INTO records (kind, id, body, revision) VALUES ($1, $2, $3, 2)`, record.kind, record.id, []byte(record.body))

			g.start()
			s.awaitAlarm(replicate.PolicyRefused)
			g.awaitProblem("revision 2 of the policy is refused")
			if !g.opens(2) || g.opens(3) {
				t.Error("the last good policy did not stay")
			}
			s.exec(`DELETE FROM records WHERE id = '9'`)
			s.put(staff(4, 4))
			g.awaitRevision(s)
			g.awaitHealthy()
			g.open().wantPolicyOf(s)
		})
	}
}

func TestNoBlockedBadgeComesBackFromARestoredServer(t *testing.T) {
	s := onSQLite(t)
	s.put(school(3))
	g := s.join("main")
	restore := s.backup()
	s.put(block(1))
	g.awaitRevision(s)
	own := g.client.Health().Revision
	g.stop()

	// The restored server's counter catches up, and passes the gateway's.
	restore()
	s.put(staff(4, 4))
	s.put(staff(5, 5))
	s.send(report.Command{Action: report.CheckOut, Key: "K-1", Person: 1})
	g.start()
	s.awaitAlarm(replicate.PolicyKept)
	s.put(block(2))
	testenv.Eventually(t, "the new block", func() bool { return !g.opens(2) })
	testenv.Eventually(t, "the report", func() bool { return s.mainGateway().Keeping })
	if len(g.knows().commands) > 0 {
		t.Error("the gateway took a command from the restored server")
	}

	var upload []byte
	testenv.Eventually(t, "the kept policy", func() bool {
		revision, policy, err := s.store.Kept(t.Context(), "main")
		upload = policy
		return err == nil && revision == own
	})
	kept, err := replicate.OpenKept(upload)
	must.Do(t, err)
	if opens(kept, 1) || !opens(kept, 3) {
		t.Error("the server cannot tell that person 1 would regain access")
	}

	g.open()
	if g.opens(1) || g.opens(2) || !g.opens(3) || g.opens(4) || !g.client.Health().Keeping {
		t.Error("after a restart, want only person 3 let in, by the kept policy")
	}
	g.run().awaitProblem("who would regain access")
	must.Do(t, s.store.Update(t.Context(), func(tx *store.Tx) error { return tx.Accept(t.Context(), "test", "main", own) }))
	g.awaitRevision(s)
	g.awaitHealthy()
	g.wantPolicyOf(s)
	testenv.Eventually(t, "the command", func() bool { return len(g.knows().commands) == 1 })
	s.awaitAlarm(replicate.PolicyKept)
}

func TestARestoredServerCanStartALockdownButNotLiftOrReviveOne(t *testing.T) {
	s := onSQLite(t)
	morning := time.Date(2026, time.March, 2, 9, 0, 0, 0, time.UTC)
	lockdown := func(doorGroup decision.GroupID, active bool, hour int) {
		s.put(decision.Policy{Lockdowns: []decision.Lockdown{{DoorGroup: doorGroup, Active: active, Time: morning.Add(time.Duration(hour) * time.Hour)}}})
	}
	s.put(school(3))
	lockdown(1, true, 0)
	g := s.join("main")
	restore := s.backup()
	lockdown(1, false, 1)
	g.awaitRevision(s)

	restore()
	g.awaitProblem("who would regain access")
	if !g.opens(1) {
		t.Fatal("a lockdown that had been lifted came back")
	}
	lockdown(0, true, 2)
	testenv.Eventually(t, "the lockdown", func() bool { return !g.opens(1) })
	lockdown(0, false, 3)
	s.put(block(3))
	testenv.Eventually(t, "the block after the lift", func() bool { return g.knows().policy.Count(decision.KindBlock) == 1 })
	if g.opens(1) {
		t.Error("the restored server lifted a lockdown")
	}
}

func TestACorruptStoredPolicyIsSetAsideAndFetchedAgain(t *testing.T) {
	t.Parallel()
	for name, damage := range map[string]string{
		"not a database": "",
		"a bit flipped":  `UPDATE pages SET records = CAST(replace(records, 'Staff', 'Stuff') AS BLOB)`,
		"a block gone":   `DELETE FROM pages WHERE number = (SELECT max(number) FROM pages)`,
	} {
		t.Run(name, func(t *testing.T) {
			s := onSQLite(t)
			s.put(school(2))
			g := s.join("main")
			s.put(block(1))
			g.awaitRevision(s)
			g.stop()
			path := filepath.Join(g.options.Dir, "policy.db")
			if damage == "" {
				must.Do(t, os.WriteFile(path, []byte(strings.Repeat("noise", 2000)), 0o600))
			} else {
				execSQLite(t, path, damage)
			}

			if g.open().client.Policy() != nil {
				t.Fatal("the gateway decides by a corrupt policy")
			}
			if aside, _ := filepath.Glob(path + ".corrupt-*/policy.db"); len(aside) != 1 {
				t.Errorf("set aside: %v", aside)
			}
			g.run().awaitRevision(s)
			s.awaitAlarm(replicate.FileCorrupt)
			g.open().wantPolicyOf(s)
		})
	}
}

func TestABlockTakesEffectThoughItCannotBeStoredAndIsStoredLater(t *testing.T) {
	s := onSQLite(t)
	s.put(school(2))
	g := s.join("main")
	g.stop()
	path := filepath.Join(g.options.Dir, "policy.db")
	execSQLite(t, path, `CREATE TRIGGER full BEFORE INSERT ON pages BEGIN SELECT raise(FAIL, 'disk is full'); END`)
	g.options.StallTimeout = 500 * time.Millisecond
	g.start()
	s.put(block(1))
	g.awaitProblem("the policy cannot be stored")
	if g.opens(1) {
		t.Fatal("a full disk kept a blocked badge working")
	}
	execSQLite(t, path+"?_pragma=busy_timeout(30000)", `DROP TRIGGER full`)
	g.awaitHealthy()
	g.open().wantPolicyOf(s)
}

func TestReplacedRecordsDoNotPileUpInTheStoredPolicy(t *testing.T) {
	s := onSQLite(t)
	s.put(school(1400))
	g := s.join("main")
	for round := range 4 {
		renamed := staff(1, 1400)
		for i := range renamed.People {
			renamed.People[i].Name = strings.Repeat("N", round+1)
			renamed.People[i].Email = ""
		}
		s.put(renamed)
		g.awaitRevision(s)
	}
	s.put(block(1)) // comes after the rewrite
	g.awaitRevision(s)
	g.open().wantPolicyOf(s)
	g.stop()
	file, err := os.ReadFile(filepath.Join(g.options.Dir, "policy.db"))
	must.Do(t, err)
	if slices.ContainsFunc([]string{"Person 7", "@example.org"}, func(old string) bool { return strings.Contains(string(file), old) }) {
		t.Error("the file still holds names that were replaced")
	}
}
