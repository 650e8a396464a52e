package main

import (
	"os"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

func TestTheManualListsEveryCommandWithItsFlags(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	rows := map[string]string{}
	for row := range strings.Lines(string(page)) {
		if usage, ok := strings.CutPrefix(row, "| `"); ok {
			// A command's name ends where its arguments, which are in capitals, begin.
			rows[strings.TrimSpace(usage[:strings.IndexAny(usage, "`[ABCDEFGHIJKLMNOPQRSTUVWXYZ")])] = row
		}
	}
	for _, command := range kong.Must(&commands{}).Model.Leaves(true) {
		name := command.Name
		if command.Parent.Type == kong.CommandNode {
			name = command.Parent.Name + " " + name
		}
		row, ok := rows[name]
		if !ok {
			t.Errorf("commands.md lacks %q", name)
		}
		delete(rows, name)
		for _, flag := range command.Flags {
			if !strings.Contains(row, "`--"+flag.Name+"`") {
				t.Errorf("commands.md lacks --%s for %q", flag.Name, name)
			}
		}
	}
	for name := range rows {
		t.Errorf("commands.md lists %q, which is no command", name)
	}
}
