package backup_test

import (
	"compress/gzip"
	"database/sql"
	"encoding/json"
	"flag"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/backup"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

var makeFixture = flag.String("make-fixture", "", "write today's formats to this folder of testdata; never one that has been released")

// Each folder of testdata holds one release's formats, which all later ones must open.
func TestEveryStoredFormatStillOpens(t *testing.T) {
	if *makeFixture != "" {
		writeFixture(t, filepath.Join("testdata", *makeFixture))
	}
	today := migrationsOf(t, store.Options{Dir: t.TempDir()})
	for _, release := range must.Get(os.ReadDir("testdata")) {
		dir := filepath.Join("testdata", release.Name())
		for name, open := range map[string]func(*testing.T, string, store.Options){
			"sqlite": copySQLite, "postgres": loadPostgres, "backup into sqlite": restoreFixture, "backup into postgres": restoreFixture,
		} {
			t.Run(release.Name()+"/"+name, func(t *testing.T) {
				t.Parallel()
				database := store.Options{Dir: t.TempDir()}
				if strings.HasSuffix(name, "postgres") {
					database.Database = testenv.Database(t)
				}
				open(t, dir, database)
				for step, text := range migrationsOf(t, database) {
					if today[step] != text {
						t.Fatalf("migration %s has changed. Add a new one or, if it was never released, "+
							"run: go test ./internal/server/backup -make-fixture %s", step, release.Name())
					}
				}
				checkSite(t, dir, database)
			})
		}
	}
}

// migrationsOf returns what a database's migrations said, less comments and layout.
func migrationsOf(t *testing.T, database store.Options) map[string]string {
	db, _ := openSite(t, database)
	texts, layout := map[string]string{}, regexp.MustCompile(`--.*|\s`)
	must.Do(t, store.Each(t.Context(), db.DB(), func(rows *sql.Rows) error {
		var owner, version, text string
		err := rows.Scan(&owner, &version, &text)
		texts[version+" of "+owner] = layout.ReplaceAllString(text, "")
		return err
	}, `SELECT owner, version, body FROM migrations`))
	return texts
}

func unpacked(path string) []byte {
	file := must.Get(os.Open(path))
	defer file.Close()
	return must.Get(io.ReadAll(must.Get(gzip.NewReader(file))))
}

func copySQLite(t *testing.T, dir string, database store.Options) {
	must.Do(t, os.WriteFile(filepath.Join(database.Dir, store.SQLiteFile), unpacked(filepath.Join(dir, sqliteFixture)), 0o600))
}

func loadPostgres(t *testing.T, dir string, database store.Options) {
	conn := must.Get(pgx.Connect(t.Context(), database.Database))
	defer conn.Close(t.Context())
	must.Get(conn.Exec(t.Context(), string(unpacked(filepath.Join(dir, postgresFixture)))))
}

func restoreFixture(t *testing.T, dir string, database store.Options) {
	file := must.Get(os.Open(filepath.Join(dir, backupFixture)))
	defer file.Close()
	_, err := backup.Restore(t.Context(), database, "test", file, false)
	must.Do(t, err)
}

func checkSite(t *testing.T, dir string, database store.Options) {
	var known outside
	must.Do(t, json.Unmarshal(must.Get(os.ReadFile(filepath.Join(dir, outsideFixture))), &known))
	ctx, now := t.Context(), decision.At(time.Now())
	db, accounts := openSite(t, database)
	policy, hall := must.Get(db.Policy(ctx)), must.Get(db.Gateways(ctx))[1]
	history := storetest.History(t, db, store.Filter{Gateway: "hall"})
	var borrowers []decision.PersonID
	for loan, err := range db.Loans(ctx, store.LoanFilter{Open: true}) {
		must.Do(t, err)
		borrowers = append(borrowers, loan.Holder)
	}
	for what, holds := range map[string]bool{
		"its loan is on record":      len(borrowers) == 1 && borrowers[0] == 1,
		"the badge opens":            policy.CheckBadge("uid:04000001", 1, now).Granted,
		"the blocked badge does not": !policy.CheckBadge("uid:04000002", 1, now).Granted,
		"the history is there":       len(history) == 2 && history[0].Seq == 2 && history[0].Comment == "for the match",
		"the key is out":             must.Get(db.Holdings(ctx))[0].Holder == 1,
		"the alarm is open":          must.Get(db.OpenAlarms(ctx)) == 1,
		"the request is pending":     must.Get(db.Commands(ctx, "hall"))[0].Key == "K-1",
		"the gateway is known":       must.Get(db.Authenticate(ctx, known.Credential)).Name == "hall",
		"its report is there":        hall.Revision == must.Get(db.Revision(ctx)),
		"its journal goes on":        must.Get(db.Head(ctx, "hall", known.Journal)) == known.Head,
		"it trusts the server":       pinOf(t, db) == known.Pin,
		"the API token works":        account.MainRole(must.Get(accounts.Bearer(ctx, known.APIToken))) == "admin",
	} {
		if !holds {
			t.Errorf("no longer true: %s", what)
		}
	}
	if _, err := accounts.SignIn(ctx, account.Client{}, "ada", rootPassword); err != nil {
		t.Errorf("root cannot sign in: %v", err)
	}
	storetest.Enroll(t, db, "new").Send(t, event.Event{Type: event.DoorHeld})
	for _, chain := range must.Get(db.Verify(ctx)) {
		if chain.Fault != "" {
			t.Errorf("journal of %s: %s", chain.Gateway, chain.Fault)
		}
	}
	if _, err := db.Backup(ctx, io.Discard); err != nil {
		t.Errorf("it cannot be backed up: %v", err)
	}
}
