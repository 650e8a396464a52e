package main

import (
	"os"
	"strings"
	"testing"
)

// createDatabase leaves an empty database, as the start of a server would.
func (d frontDesk) createDatabase() {
	d.t.Helper()
	db, err := (&app{ctx: d.t.Context(), configPath: d.config}).storeOrNew()
	if err != nil {
		d.t.Fatal(err)
	}
	db.Close()
}

func TestCommandsInAFolderWithoutASiteAreRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	want := func(status int, text, line string) {
		t.Helper()
		var out strings.Builder
		got := run(&app{ctx: t.Context(), stdin: strings.NewReader("people: [{name: Ann}]"), stdout: &out, stderr: &out}, strings.Fields(line))
		if got != status || !strings.Contains(out.String(), text) {
			t.Errorf("%q ends with %d, want %d and %q:\n%s", line, got, status, text, &out)
		}
	}
	refuseAll := func() {
		t.Helper()
		for _, line := range []string{
			"export -", "check Ann Gym", "doors --all", "who Gym", "policy lint", "bench", "login list", "token list", "stats", "keys",
			"gateways", "verify", "events", "backup site.backup", "lockdown start", "badge block uid:AA000001", "token revoke old",
		} {
			want(exitError, "--config", line)
		}
	}
	refuseAll()
	want(0, "would start a new site", "import - --dry-run")
	if left, err := os.ReadDir("."); err != nil || len(left) > 0 {
		t.Errorf("the refused commands left %v (%v)", left, err)
	}

	// A gateway's machine has a configuration, but not the server's database.
	if err := os.WriteFile("keyward.yaml", []byte("data: ./elsewhere"), 0o600); err != nil {
		t.Fatal(err)
	}
	refuseAll()
	if err := os.Remove("keyward.yaml"); err != nil {
		t.Fatal(err)
	}

	// A site needs no configuration file.
	want(0, "", "enroll annex")
	want(0, "Locked down", "lockdown start")
}
