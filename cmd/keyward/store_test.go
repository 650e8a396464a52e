package main

import (
	"os"
	"strings"
	"testing"
)

func TestCommandsInAFolderWithoutASiteAreRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	want := func(status int, text, line string) {
		t.Helper()
		var out strings.Builder
		got := run(&app{ctx: t.Context(), stdout: &out, stderr: &out}, strings.Fields(line))
		if got != status || !strings.Contains(out.String(), text) {
			t.Errorf("%q ends with %d, want %d and %q:\n%s", line, got, status, text, &out)
		}
	}
	for _, line := range []string{"lockdown start", "badge block uid:AA000001", "backup site.backup", "verify", "events"} {
		want(exitError, "--config", line)
	}
	if left, err := os.ReadDir("."); err != nil || len(left) > 0 {
		t.Errorf("the refused commands left %v (%v)", left, err)
	}

	// A site needs no configuration file.
	want(0, "", "enroll annex")
	want(0, "Locked down", "lockdown start")
}
