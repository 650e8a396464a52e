package locale

import (
	"cmp"
	"encoding/json"
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
	"text/template/parse"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/device/driver"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// use is a place where the product has a message.
type use struct {
	context, text, plural string
	file                  string
	// note tells the translator more.
	note string
	// args is how many arguments fill it in, or unknownArgs.
	args int
}

const unknownArgs = -1

// englishOnly are the folders whose readers are installers and programs.
var englishOnly = []string{
	"api/internal/rest", "api/internal/scimapi", "bench", "cmd", "internal/cli", "internal/server/backup", "internal/server/scim", "internal/testenv",
}

// taker is a function that takes a message.
type taker struct {
	// at is the message's place among the arguments.
	at int
	// plural says that a second form follows, and fills that arguments do.
	plural, fills bool
	// context is that of all its messages, if it adds one itself.
	context string
}

// takers go by a function's or method's bare name, or by "package.Function". A
// function that passes a parameter on to one is one too, within its package.
var takers = map[string]taker{
	"T": {fills: true}, "N": {at: 1, plural: true, fills: true}, "Mark": {},
	"errkind.Errorf": {at: 1, fills: true}, "locale.Errorf": {fills: true},
	// Packages that may not import this one give their errors a method Wording.
	"wordedErrorf": {fills: true}, "phrasef": {fills: true}, "fieldNoun": {context: "field"},
}

var templateTakers = map[string]taker{"t": takers["T"], "tn": takers["N"]}

// extract finds every message in the product's Go files, templates and sentences of reasons.
func extract(t *testing.T) (uses []use) {
	root, packages := os.DirFS("../.."), map[string][]string{}
	must.Do(t, fs.WalkDir(root, ".", func(file string, _ fs.DirEntry, err error) error {
		switch {
		case slices.Contains(englishOnly, file), file == ".git", path.Base(file) == "testdata":
			return skip(root, file)
		case path.Ext(file) == ".html":
			uses = append(uses, templateUses(t, file, must.Get(fs.ReadFile(root, file)))...)
		case path.Ext(file) == ".go" && !strings.HasSuffix(file, "_test.go"):
			packages[path.Dir(file)] = append(packages[path.Dir(file)], file)
		}
		return err
	}))
	for _, dir := range slices.Sorted(maps.Keys(packages)) {
		uses = append(uses, goUses(root, packages[dir])...)
	}
	uses = append(uses, driverUses()...)
	for _, kind := range decision.Kinds() {
		uses = append(uses, use{context: "field", text: decision.Ref{Kind: kind}.String(), file: "decision/kinds.go"})
	}
	var told map[string]string
	must.Do(t, json.Unmarshal(must.Get(fs.ReadFile(root, "internal/message/en.json")), &told))
	uses = append(uses, sentenceUses("decision/reason/en.json", maps.Collect(reason.Sentences()))...)
	uses = append(uses, sentenceUses("internal/message/en.json", told)...)
	return slices.DeleteFunc(uses, func(u use) bool { return u.context == "" && Pseudo().Lookup(u.text) == u.text })
}

// driverUses lists what the drivers say of themselves, which their forms show.
func driverUses() (uses []use) {
	for _, d := range driver.All() {
		texts := []string{d.Label}
		for _, f := range d.Fields {
			texts = append(texts, f.Label, f.Help)
			for _, choice := range f.Choices {
				texts = append(texts, choice.Label)
			}
		}
		for _, text := range texts {
			uses = append(uses, use{text: text, file: "internal/device/driver", note: d.Name, args: unknownArgs})
		}
	}
	return uses
}

// skip leaves a folder out. In a linked work tree, .git is a file.
func skip(root fs.FS, name string) error {
	if must.Get(fs.Stat(root, name)).IsDir() {
		return fs.SkipDir
	}
	return nil
}

func sentenceUses(file string, sentences map[string]string) (uses []use) {
	for _, id := range slices.Sorted(maps.Keys(sentences)) {
		context, text := cutContext(sentences[id])
		uses = append(uses, use{context: context, text: text, file: file, note: id, args: unknownArgs})
	}
	return uses
}

// use reads a call, given as each argument's text if that is a constant.
func (k taker) use(file string, args []*string) (use, bool) {
	last := k.at
	if k.plural {
		last++
	}
	if len(args) <= last || args[k.at] == nil || args[last] == nil {
		return use{}, false
	}
	u := use{file: file, args: unknownArgs}
	u.context, u.text = cutContext(*args[k.at])
	u.context = cmp.Or(u.context, k.context)
	if k.fills {
		u.args = len(args) - last - 1
	}
	if k.plural {
		u.plural, u.args = *args[last], u.args+1
	}
	return u, true
}

func goUses(root fs.FS, files []string) (uses []use) {
	var parsed []*ast.File
	for _, file := range files {
		parsed = append(parsed, must.Get(parser.ParseFile(token.NewFileSet(), file, must.Get(fs.ReadFile(root, file)), parser.SkipObjectResolution)))
	}
	local, constants := withWrappers(parsed), constantsOf(parsed)
	for i, file := range parsed {
		for node := range ast.Preorder(file) {
			call, k, ok := takerCall(local, node)
			if !ok {
				continue
			}
			var args []*string
			for _, arg := range call.Args {
				args = append(args, constant(arg, constants))
			}
			if u, ok := k.use(files[i], args); ok {
				if call.Ellipsis.IsValid() {
					u.args = unknownArgs
				}
				uses = append(uses, u)
			}
		}
	}
	return uses
}

func takerCall(known map[string]taker, node ast.Node) (call *ast.CallExpr, k taker, ok bool) {
	if call, ok = node.(*ast.CallExpr); !ok {
		return nil, k, false
	}
	switch fun := call.Fun.(type) {
	case *ast.Ident:
		k, ok = known[fun.Name]
	case *ast.SelectorExpr:
		if k, ok = known[fun.Sel.Name]; !ok {
			if pkg, named := fun.X.(*ast.Ident); named {
				k, ok = known[pkg.Name+"."+fun.Sel.Name]
			}
		}
	default:
		ok = false
	}
	return call, k, ok && len(call.Args) > k.at
}

// withWrappers returns the takers, and a package's functions that pass a message on.
func withWrappers(files []*ast.File) map[string]taker {
	known := maps.Clone(takers)
	for before := 0; before != len(known); {
		before = len(known)
		for _, file := range files {
			for _, decl := range file.Decls {
				if fun, ok := decl.(*ast.FuncDecl); ok {
					addWrapper(known, fun)
				}
			}
		}
	}
	return known
}

func addWrapper(known map[string]taker, fun *ast.FuncDecl) {
	var params []string
	for _, field := range fun.Type.Params.List {
		for _, name := range field.Names {
			params = append(params, name.Name)
		}
	}
	for node := range ast.Preorder(fun) {
		call, k, ok := takerCall(known, node)
		if _, done := known[fun.Name.Name]; !ok || done {
			continue
		}
		if message, ok := call.Args[k.at].(*ast.Ident); ok && slices.Contains(params, message.Name) {
			known[fun.Name.Name] = taker{slices.Index(params, message.Name), k.plural, call.Ellipsis.IsValid(), k.context}
		}
	}
}

func constantsOf(files []*ast.File) map[string]ast.Expr {
	constants := map[string]ast.Expr{}
	for _, file := range files {
		for node := range ast.Preorder(file) {
			if decl, ok := node.(*ast.GenDecl); ok && decl.Tok == token.CONST {
				for _, spec := range decl.Specs {
					for i, value := range spec.(*ast.ValueSpec).Values {
						constants[spec.(*ast.ValueSpec).Names[i].Name] = value
					}
				}
			}
		}
	}
	return constants
}

// constant returns the text of a literal, a constant of the package, or a sum of those.
func constant(e ast.Expr, constants map[string]ast.Expr) *string {
	switch e := e.(type) {
	case *ast.BasicLit:
		if e.Kind == token.STRING {
			return new(must.Get(strconv.Unquote(e.Value)))
		}
	case *ast.Ident:
		return constant(constants[e.Name], constants)
	case *ast.BinaryExpr:
		if x, y := constant(e.X, constants), constant(e.Y, constants); x != nil && y != nil {
			return new(*x + *y)
		}
	}
	return nil
}

func templateUses(t *testing.T, file string, text []byte) (uses []use) {
	trees, tree := map[string]*parse.Tree{}, parse.New(file)
	tree.Mode = parse.SkipFuncCheck
	_, err := tree.Parse(string(text), "", "", trees)
	must.Do(t, err)
	var commands []*parse.CommandNode
	for _, name := range slices.Sorted(maps.Keys(trees)) {
		commands = append(commands, commandsIn(trees[name].Root)...)
	}
	slices.SortFunc(commands, func(a, b *parse.CommandNode) int { return int(a.Pos - b.Pos) })
	for _, command := range commands {
		k, ok := templateTakers[command.Args[0].String()]
		if !ok {
			continue
		}
		args := make([]*string, len(command.Args)-1)
		for i, arg := range command.Args[1:] {
			if literal, ok := arg.(*parse.StringNode); ok {
				args[i] = &literal.Text
			}
		}
		if u, ok := k.use(file, args); ok {
			uses = append(uses, u)
		} else {
			t.Errorf("%s: the message of {{%s}} is no literal (use say for one from a table)", file, command)
		}
	}
	return uses
}

func commandsIn(nodes ...parse.Node) (commands []*parse.CommandNode) {
	for _, node := range nodes {
		switch node := node.(type) {
		case *parse.ListNode:
			if node != nil {
				commands = append(commands, commandsIn(node.Nodes...)...)
			}
		case *parse.PipeNode:
			if node != nil {
				for _, command := range node.Cmds {
					commands = append(append(commands, command), commandsIn(command.Args...)...)
				}
			}
		case *parse.ActionNode:
			commands = append(commands, commandsIn(node.Pipe)...)
		case *parse.TemplateNode:
			commands = append(commands, commandsIn(node.Pipe)...)
		case *parse.ChainNode:
			commands = append(commands, commandsIn(node.Node)...)
		case *parse.IfNode:
			commands = append(commands, commandsIn(node.Pipe, node.List, node.ElseList)...)
		case *parse.RangeNode:
			commands = append(commands, commandsIn(node.Pipe, node.List, node.ElseList)...)
		case *parse.WithNode:
			commands = append(commands, commandsIn(node.Pipe, node.List, node.ElseList)...)
		}
	}
	return commands
}
