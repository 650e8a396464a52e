package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// newEmptySite returns a site that has a configuration and nothing else.
func newEmptySite(t *testing.T) frontDesk {
	t.Helper()
	d := frontDesk{t, filepath.Join(t.TempDir(), "keyward.yaml")}
	d.write("keyward.yaml", "data: ./data")
	return d
}

func (d frontDesk) path(name string) string { return filepath.Join(filepath.Dir(d.config), name) }

func (d frontDesk) write(name, text string) string {
	d.t.Helper()
	if err := os.WriteFile(d.path(name), []byte(text), 0o600); err != nil {
		d.t.Fatal(err)
	}
	return d.path(name)
}

func TestBackupAndRestoreCommands(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	file := d.path("site.backup")
	d.want(0, "policy revision 1", "backup", file)
	d.aMorning()
	d.want(0, "Saved to", "backup", file)
	if info, err := os.Stat(file); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the backup is %v (%v), want it private", info, err)
	}
	keys, piped := d.output("", "keys", "--json"), newEmptySite(t)
	piped.output(d.output("", "backup", "-"), "restore", "-")
	piped.wantOutput(keys, "keys", "--json")

	d.want(0, "", "enroll", "annex")
	d.want(exitError, "add --replace", "restore", file)
	d.want(exitError, "not a backup", "restore", "--replace", d.config)
	d.want(0, "annex", "gateways")
	d.want(0, "What the database held is in", "restore", "--replace", file)
	d.want(0, "ok", "verify")
	if strings.Contains(d.output("", "gateways"), "annex") {
		t.Error("the restore left what came after the backup")
	}
	replaced, _ := filepath.Glob(d.path("data/server/replaced-*"))
	if len(replaced) != 1 {
		t.Fatalf("copies of what was replaced: %q", replaced)
	}
	d.want(0, "Restored", "restore", "--replace", replaced[0])
	d.want(0, "annex", "gateways")
}

func TestBackupOverwritesOnlyABackupAndOnlyWithAWholeOne(t *testing.T) {
	t.Parallel()
	d, empty := newFrontDesk(t), newEmptySite(t)
	d.want(exitError, "is left alone", "backup", d.config)
	d.want(exitError, "is not a file", "backup", d.path("data"))
	d.want(exitError, "cannot write in the folder", "backup", d.path("missing/site.backup"))

	file := empty.path("site.backup")
	d.want(0, "Saved", "backup", file)
	empty.want(exitError, "no database to back up", "backup", file)
	empty.createDatabase()
	empty.want(exitError, "the database is empty", "backup", file)
	if litter, _ := filepath.Glob(empty.path(".site*")); len(litter) > 0 {
		t.Errorf("failed backups left %q", litter)
	}
	empty.want(0, "policy revision 1", "restore", file)
}

func TestRestoreSaysHowToGetPastACorruptDatabase(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	file, rubbish := d.path("site.backup"), strings.Repeat("rubbish ", 1000)
	d.want(0, "Saved", "backup", file)
	database := d.write("data/server/keyward.db", rubbish)
	d.want(exitError, "move "+database+"* to another folder", "restore", "--replace", file)
	if left, _ := os.ReadFile(database); string(left) != rubbish {
		t.Fatal("the corrupt file was overwritten")
	}
	if err := os.Rename(database, d.path("corrupt.db")); err != nil {
		t.Fatal(err)
	}
	d.want(0, "Restored", "restore", file)
}
