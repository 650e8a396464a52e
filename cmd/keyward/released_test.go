package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/keyward-project/keyward/internal/testenv/release"
)

func TestReleasedCommandsAndFlagsStay(t *testing.T) {
	t.Parallel()
	release.KeepsRecorded(t, "commands", usages("keyward", kong.Must(&commands{}).Model.Node))
}

// usages lists what can be typed for a command and those below it. It includes
// the least that each takes, with and without its optional arguments, so that
// nothing new can become required.
func usages(command string, node *kong.Node) []string {
	least := []string{command}
	var lines []string
	value := func(usage string, v *kong.Value) {
		if v.Required {
			least = append(least, usage)
		}
		lines = append(lines, command+" "+usage)
		for _, choice := range v.EnumSlice() {
			if choice != "" {
				lines = append(lines, command+" "+usage+" "+choice)
			}
		}
	}
	for i, argument := range node.Positional {
		value(fmt.Sprint("ARG", i+1), argument)
	}
	for _, flag := range node.Flags {
		usage := "--" + flag.Name
		if !flag.IsBool() {
			usage += "=VALUE"
		}
		value(usage, flag.Value)
		if flag.Short != 0 {
			lines = append(lines, fmt.Sprintf("%s -%c", command, flag.Short))
		}
		for _, variable := range flag.Envs {
			lines = append(lines, variable+"=VALUE "+command)
		}
	}
	for _, child := range node.Children {
		lines = append(lines, usages(command+" "+child.Name, child)...)
	}
	if len(node.Children) == 0 {
		lines = append(lines, "runs: "+strings.Join(least, " "))
		for i, argument := range node.Positional {
			if !argument.Required {
				least = slices.Insert(least, i+1, fmt.Sprint("ARG", i+1))
				lines = append(lines, "runs: "+strings.Join(least, " "))
			}
		}
	}
	if node.DefaultCmd != nil {
		lines = append(lines, usages(command, node.DefaultCmd)...)
	}
	return lines
}
