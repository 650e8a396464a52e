// Package completion completes command lines in bash, zsh and fish. Each
// shell's script asks the program itself, so it never falls behind the commands.
package completion

import (
	"embed"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

//go:embed keyward.*
var scripts embed.FS

// Script returns what "bash", "zsh" or "fish" must load.
func Script(shell string) ([]byte, error) { return scripts.ReadFile("keyward." + shell) }

// Candidates returns what the last of some words could become, each as a word,
// a tab and its help. With none, the shell offers file names.
func Candidates(root *kong.Node, words []string) []string {
	if len(words) == 0 {
		words = []string{""}
	}
	typed := words[len(words)-1]
	at := follow(root, words[:len(words)-1])
	var found []string
	offer := func(word, help string) {
		if strings.HasPrefix(word, typed) {
			found = append(found, word+"\t"+help)
		}
	}
	switch {
	case at.awaited != nil:
		for _, value := range choices(at.awaited) {
			offer(value, "")
		}
	case strings.HasPrefix(typed, "-"):
		for _, flag := range flags(at.node) {
			offer("--"+flag.Name, flag.Help)
		}
	case at.arguments < len(at.node.Positional):
		for _, value := range choices(at.node.Positional[at.arguments]) {
			offer(value, "")
		}
	case at.arguments == 0:
		for _, child := range at.node.Children {
			if !child.Hidden {
				offer(child.Name, child.Help)
			}
		}
	}
	return found
}

// place is where some words have led.
type place struct {
	node      *kong.Node
	arguments int
	// awaited is the flag whose value comes next, or nil.
	awaited *kong.Value
}

func follow(root *kong.Node, words []string) place {
	at := place{node: root}
	for _, word := range words {
		child := slices.IndexFunc(at.node.Children, func(n *kong.Node) bool { return n.Name == word })
		switch {
		case word == "=": // bash makes three words of --flag=value
		case at.awaited != nil:
			at.awaited = nil
		case strings.HasPrefix(word, "-"):
			for _, flag := range flags(at.node) {
				if !flag.IsBool() && (word == "--"+flag.Name || word == "-"+string(flag.Short)) {
					at.awaited = flag.Value
				}
			}
		case child >= 0 && at.arguments == 0:
			at.node = at.node.Children[child]
		default:
			at.arguments++
		}
	}
	return at
}

// flags lists those of a command, its parents and its default subcommand.
func flags(node *kong.Node) []*kong.Flag {
	if node.DefaultCmd != nil {
		node = node.DefaultCmd
	}
	return slices.Concat(node.AllFlags(true)...)
}

func choices(v *kong.Value) []string {
	return slices.DeleteFunc(v.EnumSlice(), func(choice string) bool { return choice == "" })
}
