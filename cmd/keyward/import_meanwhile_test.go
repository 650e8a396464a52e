package main

import (
	"io"
	"strings"
	"testing"
)

// readerFunc lets a test act at the moment when a command reads its input.
type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestImportLeavesDisabledWhoeverIsDisabledWhileItReads(t *testing.T) {
	t.Chdir(t.TempDir())
	command := func(stdin io.Reader, line string) string {
		var out strings.Builder
		if status := run(&app{ctx: t.Context(), stdin: stdin, stdout: &out, stderr: &out}, strings.Fields(line)); status != 0 {
			t.Fatalf("%s: status %d: %s", line, status, &out)
		}
		return out.String()
	}
	command(strings.NewReader("people: [{id: 1, name: Ann}]"), "import -")
	disable := readerFunc(func([]byte) (int, error) {
		command(strings.NewReader("people: [{id: 1, disabled: true}]"), "import -")
		return 0, io.EOF
	})
	command(io.MultiReader(disable, strings.NewReader("people: [{id: 1, email: ann@example.org, disabled: false}]")), "import -")
	if policy := command(nil, "export -"); !strings.Contains(policy, "disabled: true") || !strings.Contains(policy, "ann@example.org") {
		t.Errorf("want Ann disabled and with her address:\n%s", policy)
	}
}
