package backup_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/backup"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// The files of a fixture, which all hold the same site.
const (
	sqliteFixture   = "keyward.db.gz"
	postgresFixture = "postgres.sql.gz"
	backupFixture   = "site.backup"
	outsideFixture  = "outside.json"
)

const rootPassword = "the fixture's password"

// outside is what the site's gateway and API client know of it.
type outside struct {
	Pin        event.Hash      `json:"pin"`
	Credential event.Hash      `json:"credential"`
	Journal    event.JournalID `json:"journal"`
	Head       event.Position  `json:"head"`
	APIToken   string          `json:"api_token"`
}

// openSite opens a database with the tables of every package that has any.
func openSite(t *testing.T, database store.Options) (*store.Store, *account.Accounts) {
	t.Helper()
	db := storetest.Open(t, database)
	accounts, err := account.Open(t.Context(), db, account.Configured(must.Get(config.Load(""))))
	must.Do(t, err)
	must.Do(t, notify.Migrate(t.Context(), db))
	return db, accounts
}

// pinOf returns the pin of the site's certificate authority.
func pinOf(t *testing.T, db *store.Store) event.Hash {
	token := must.Get(server.Enroll(t.Context(), db, server.Options{Listen: "192.0.2.1:8470"}, "test", "annex"))
	return must.Get(replicate.ParseToken(token)).Pin
}

func buildSite(t *testing.T, database store.Options) outside {
	ctx := t.Context()
	db, accounts := openSite(t, database)
	hall := storetest.Enroll(t, db, "hall")
	hall.Send(t, event.Event{Type: event.DeviceOnline, Device: "reader"})
	must.Get(db.Prune(ctx, time.Now().Add(time.Hour)))
	storetest.Put(t, db, decision.Policy{
		People:     []decision.Person{{ID: 1, Name: "Ada", Badges: []decision.Badge{"uid:04000001", "uid:04000002"}}},
		Blocks:     []decision.Block{{Badge: "uid:04000002"}},
		DoorGroups: []decision.Group{{ID: 1, Name: "Sports"}},
		Doors:      []decision.Door{{ID: 1, Name: "Gym", Groups: []decision.GroupID{1}}},
		Keys:       []decision.Key{{ID: "K-1", Cabinet: "Office", Slot: 1}},
		Rules:      []decision.Rule{{ID: 1, Effect: decision.Allow, Person: 1, DoorGroup: 1}},
	})
	hall.Send(t,
		event.Event{Time: time.Now(), Type: event.KeyTaken, Key: "K-1", Person: 1, Personal: event.Personal{Comment: "for the match"}},
		event.Event{Time: time.Now(), Type: event.DoorForced, Door: "Gym", Alarm: true})
	must.Do(t, db.SaveReport(ctx, "hall", replicate.Report{Revision: must.Get(db.Revision(ctx))}))
	must.Do(t, db.Update(ctx, func(tx *store.Tx) error {
		_, err := tx.Send(ctx, "hall", report.Command{Action: report.CheckIn, Key: "K-1", Person: 1})
		return err
	}))
	must.Get(accounts.AddRoot(ctx, 1, account.Root{Username: "ada", Password: rootPassword}))
	known := outside{
		Pin: pinOf(t, db), Credential: hall.Credential, Journal: hall.Journal, Head: hall.Head,
		APIToken: must.Get(accounts.CreateToken(ctx, accounts.Console(), "payroll", []string{"admin"})),
	}
	must.Do(t, db.Close())
	return known
}

func writeFixture(t *testing.T, dir string) {
	must.Do(t, os.MkdirAll(dir, 0o755))
	writePacked := func(name string, data []byte) {
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		must.Get(w.Write(data))
		must.Do(t, w.Close())
		must.Do(t, os.WriteFile(filepath.Join(dir, name), packed.Bytes(), 0o644))
	}
	small := store.Options{Dir: t.TempDir()}
	known := must.Get(json.MarshalIndent(buildSite(t, small), "", "  "))
	must.Do(t, os.WriteFile(filepath.Join(dir, outsideFixture), append(known, '\n'), 0o644))
	writePacked(sqliteFixture, must.Get(os.ReadFile(filepath.Join(small.Dir, store.SQLiteFile))))
	must.Get(backup.Save(t.Context(), small, filepath.Join(dir, backupFixture)))

	large := store.Options{Dir: t.TempDir(), Database: testenv.Database(t)}
	restoreFixture(t, dir, large)
	dump := must.Get(exec.CommandContext(t.Context(), testenv.Need(t, "pg_dump"), "--inserts", "--no-owner", large.Database).Output())
	// Settings and psql's own commands differ from one version of Postgres to the next.
	writePacked(postgresFixture, regexp.MustCompile(`(?m)^(\\|SET \w+ = ).*\n`).ReplaceAll(dump, nil))
}
