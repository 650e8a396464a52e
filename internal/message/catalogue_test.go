package message

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const root = "../.."

// inspectProduct visits every node of the product's Go files.
func inspectProduct(t *testing.T, visit func(at token.Position, node ast.Node)) {
	files := token.NewFileSet()
	must.Do(t, filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err == nil {
			for node := range ast.Preorder(file) {
				visit(files.Position(node.Pos()), node)
			}
		}
		return err
	}))
}

func literal(node ast.Node) (string, bool) {
	lit, ok := node.(*ast.BasicLit)
	if !ok || lit.Kind != token.STRING {
		return "", false
	}
	return must.Get(strconv.Unquote(lit.Value)), true
}

// reasonCall returns a call of a function of package reason, and its name.
func reasonCall(at token.Position, node ast.Node) (*ast.CallExpr, string) {
	call, ok := node.(*ast.CallExpr)
	if !ok || len(call.Args) == 0 {
		return nil, ""
	}
	if name, ok := call.Fun.(*ast.Ident); ok && filepath.Base(filepath.Dir(at.Filename)) == "reason" {
		return call, name.Name
	}
	if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
		if pkg, ok := selector.X.(*ast.Ident); ok && pkg.Name == "reason" {
			return call, selector.Sel.Name
		}
	}
	return nil, ""
}

// idsOf returns the ids in the catalogue that New's first argument can be: it is
// a literal, or a literal prefix plus anything.
func idsOf(id ast.Expr) []string {
	sum, isPrefix := id.(*ast.BinaryExpr)
	if isPrefix {
		id = sum.X
	}
	text, ok := literal(id)
	return slices.DeleteFunc(slices.Collect(maps.Keys(catalogue())), func(known string) bool {
		return !ok || strings.Contains(known, ".") || known != text && (!isPrefix || !strings.HasPrefix(known, text))
	})
}

var placeholder = regexp.MustCompile(`\{(\w+)(?:\.name)?\}`)

func placeholders(sentence string) (names []string) {
	for _, m := range placeholder.FindAllStringSubmatch(sentence, -1) {
		names = append(names, m[1])
	}
	return names
}

func TestEveryMessageIsInTheCatalogueAndUsed(t *testing.T) {
	used := map[string]bool{Withheld: true}
	for _, r := range decision.Reasons() {
		used[reason.Explain(must.Get(decision.New(decision.Policy{})), decision.Answer{Reason: r}).ID] = true
	}
	for _, kind := range decision.Kinds() {
		used["mend_"+string(kind)] = true
	}
	stored := maps.Collect(reason.Sentences())
	neverStored := map[ast.Node]bool{}
	inspectProduct(t, func(at token.Position, node ast.Node) {
		if call, ok := node.(*ast.CallExpr); ok && types.ExprString(call.Fun) == "message.NewError" {
			neverStored[call.Args[1]] = true
		}
		if call, ok := node.(*ast.CallExpr); ok && strings.HasSuffix(types.ExprString(call.Fun), ".Say") {
			neverStored[call.Args[0]] = true
		}
		call, function := reasonCall(at, node)
		if function != "New" {
			return
		}
		ids := idsOf(call.Args[0])
		if len(ids) == 0 {
			t.Errorf("%s: the id is no literal, or is missing from decision/reason/en.json", at)
		}
		for _, id := range ids {
			used[id] = true
			if _, ok := stored[id]; !ok && !neverStored[node] && !strings.Contains(at.Filename, "/message/") && !strings.Contains(at.Filename, "/admin/") {
				t.Errorf("%s: %s may be stored, so it belongs in decision/reason/en.json", at, id)
			}
			checkArguments(t, at, id, call.Args[1:])
		}
	})
	for key := range catalogue() {
		if id, _, _ := strings.Cut(key, "."); !used[id] {
			t.Errorf("nothing uses %s", key)
		}
	}
}

func checkArguments(t *testing.T, at token.Position, id string, args []ast.Expr) {
	want := placeholders(catalogue()[id])
	if len(args) != len(want) {
		t.Errorf("%s: %s has %d arguments for the placeholders %q", at, id, len(args), want)
	}
	for _, arg := range args {
		if call, _ := reasonCall(at, arg); call != nil {
			if name, ok := literal(call.Args[0]); ok && !slices.Contains(want, name) {
				t.Errorf("%s: %s has no placeholder {%s}", at, id, name)
			}
		}
	}
}

func TestSentencesAreWellFormed(t *testing.T) {
	for key, sentence := range catalogue() {
		if sentence == "" || strings.ContainsAny(placeholder.ReplaceAllString(sentence, ""), "{}") {
			t.Errorf("%s is empty, or has a stray brace: %s", key, sentence)
		}
		id, variant, _ := strings.Cut(key, ".")
		if !slices.Contains([]string{"", "hidden", "advice"}, variant) {
			t.Errorf("%s is neither ID.hidden nor ID.advice", key)
		}
		for _, name := range placeholders(sentence) {
			if variant == "advice" || !slices.Contains(placeholders(catalogue()[id]), name) {
				t.Errorf("%s has no argument for {%s}", key, name)
			}
		}
	}
}

func TestEachTypeOfEventIsDeclaredOnceAndInTheManual(t *testing.T) {
	declared, elsewhere := map[string]bool{}, map[string]token.Position{}
	inspectProduct(t, func(at token.Position, node ast.Node) {
		text, ok := literal(node)
		switch {
		case !ok:
		case !strings.HasSuffix(at.Filename, "sync/event/vocabulary.go"):
			elsewhere[text] = at
		case declared[text]:
			t.Errorf("%s: %s is declared twice", at, text)
		default:
			declared[text] = true
		}
		if spec, ok := node.(*ast.ValueSpec); ok && len(spec.Values) == 1 {
			kind, _ := spec.Type.(*ast.SelectorExpr)
			if _, isLiteral := literal(spec.Values[0]); isLiteral && kind != nil && kind.Sel.Name == "Type" {
				t.Errorf("%s: declare the type of event in sync/event/vocabulary.go", at)
			}
		}
	})
	manual := string(must.Get(os.ReadFile(root + "/docs/events.md")))
	for name := range declared {
		if at, ok := elsewhere[name]; ok {
			t.Errorf("%s: use the constant of package event for %s", at, name)
		}
		if !strings.Contains(manual, "`"+name+"`") {
			t.Errorf("docs/events.md lacks %s", name)
		}
	}
}
