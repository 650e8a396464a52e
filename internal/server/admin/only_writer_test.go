package admin_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

// mayEditPolicy lists the folders and files that may edit the stored policy, and why.
var mayEditPolicy = map[string]string{
	"internal/server/admin":             "it is the one way to write",
	"internal/server/store":             "it is the store",
	"internal/server/store/storetest":   "it sets up tests",
	"internal/server/account/people.go": "Accounts.Edit passes on admin's edits",
	"internal/server/account/import.go": "Accounts.Import passes on admin's imports",
	"internal/server/account/root.go":   "a new root's person and login are made in one transaction",
}

func TestOnlyAdminEditsTheStoredPolicy(t *testing.T) {
	methods, root := editingMethods(), os.DirFS(release.Root(t))
	var allowed int
	must.Do(t, fs.WalkDir(root, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") || strings.HasPrefix(name, ".") {
			return err
		}
		edits := policyEdits(must.Get(fs.ReadFile(root, name)), methods)
		if mayEditPolicy[name] != "" || mayEditPolicy[path.Dir(name)] != "" {
			allowed += len(edits)
		} else if len(edits) > 0 {
			t.Errorf("%s edits the stored policy with %q (make it an admin.Edit, or a method of admin.Service)", name, edits)
		}
		return nil
	}))
	if allowed == 0 {
		t.Error("not even admin's own edits were found")
	}
}

func TestWhatCountsAsAnEditOfThePolicy(t *testing.T) {
	for code, want := range map[string]int{
		`var _ = db.Edit(ctx, "me", change)`:             1,
		`var _ = server.Store().Import`:                  1,
		`var _ = "UPDATE records SET body = NULL"`:       1,
		`import "x/admin"; var _ = admin.Import(source)`: 0,
		`var _ = "SELECT body FROM records"`:             0,
	} {
		if got := policyEdits([]byte("package p; "+code), editingMethods()); len(got) != want {
			t.Errorf("%s: found %q, want %d", code, got, want)
		}
	}
}

// editingMethods names every method that takes a [store.EditFunc], so that a new one is covered.
func editingMethods() (names []string) {
	for _, owner := range []reflect.Type{reflect.TypeFor[*store.Store](), reflect.TypeFor[*store.Tx](), reflect.TypeFor[*account.Accounts]()} {
		for method := range owner.Methods() {
			if slices.Contains(slices.Collect(method.Type.Ins()), reflect.TypeFor[store.EditFunc]()) {
				names = append(names, method.Name)
			}
		}
	}
	return names
}

var writesRecords = regexp.MustCompile(`(?i)\b(insert into|update|delete from)\s+records\b`)

// policyEdits finds in a Go file the uses of those methods, and SQL that writes the
// policy's table. It goes by names, which spares compiling both modules.
func policyEdits(source []byte, methods []string) (edits []string) {
	file := must.Get(parser.ParseFile(token.NewFileSet(), "", source, parser.SkipObjectResolution))
	isPackage := func(e ast.Expr) bool {
		name, ok := e.(*ast.Ident)
		return ok && slices.ContainsFunc(file.Imports, func(i *ast.ImportSpec) bool { return strings.HasSuffix(i.Path.Value, "/"+name.Name+`"`) }) &&
			name.Name != "store" // which is also a likely name for a variable
	}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.SelectorExpr:
			if slices.Contains(methods, node.Sel.Name) && !isPackage(node.X) {
				edits = append(edits, node.Sel.Name)
			}
		case *ast.BasicLit:
			edits = append(edits, writesRecords.FindAllString(node.Value, -1)...)
		}
	}
	return edits
}
