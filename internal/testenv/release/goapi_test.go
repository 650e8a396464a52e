package release_test

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"

	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

func TestExportedGoNamesStay(t *testing.T) {
	today := publicPackages(t, release.Root(t))
	for path, old := range publicPackages(t, release.Tree(t)) {
		if today[path] == nil {
			t.Errorf("package %s has gone", path)
			continue
		}
		for _, change := range breaks(old, today[path]) {
			t.Errorf("%s: %s", path, change)
		}
	}
}

func TestWhatCountsAsABreak(t *testing.T) {
	const old = "type T struct{ A int `json:\"a\"`; Hidden *hidden.Thing }; func F(int) {}; func G(*hidden.Thing) {}"
	for _, c := range []struct{ name, from, to, want string }{
		{"a new name", "func F", "func H() {}; func F", ""},
		{"a new field", "{ A int", "{ B int; A int", ""},
		{"a name that goes", "func F", "func f", "F: removed"},
		{"another signature", "F(int)", "F(string)", "F: changed"},
		{"another JSON name", `"a"`, `"b"`, `T.A: its JSON name was "a"`},
		{"a field of an internal type goes", "Hidden *hidden.Thing", "", ""},
		{"a function of an internal type changes", "G(*hidden.Thing)", "G(*hidden.Thing, int)", ""},
	} {
		got := strings.Join(breaks(compile(t, old), compile(t, strings.Replace(old, c.from, c.to, 1))), "\n")
		if !strings.HasPrefix(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

// breaks lists the changes that would stop a program written against old.
func breaks(old, today *types.Package) []string {
	var found []string
	for _, change := range apidiff.Changes(old, today).Changes {
		name, _, _ := strings.Cut(change.Message, ":")
		if !change.Compatible && !hasInternalType(lookUp(old, name)) {
			found = append(found, change.Message)
		}
	}
	names := jsonNames(today)
	for field, name := range jsonNames(old) {
		if now, kept := names[field]; now != name && (kept || lookUp(today, field) != nil) {
			found = append(found, fmt.Sprintf("%s: its JSON name was %q, and is %q", field, name, now))
		}
	}
	return found
}

// lookUp finds what apidiff calls "F", "T.Field" or "(*T).Method", or else nil.
func lookUp(pkg *types.Package, name string) types.Object {
	owner, member, nested := strings.Cut(strings.NewReplacer("(", "", "*", "", ")", "").Replace(name), ".")
	object := pkg.Scope().Lookup(owner)
	if object != nil && nested {
		object, _, _ = types.LookupFieldOrMethod(object.Type(), true, pkg, member)
	}
	return object
}

// hasInternalType reports whether no program outside this module can use object.
func hasInternalType(object types.Object) bool {
	return object != nil && strings.Contains(types.TypeString(object.Type(), nil), "/internal/")
}

// jsonNames maps "T.Field" to the name in the field's tag, which apidiff ignores.
func jsonNames(pkg *types.Package) map[string]string {
	names := map[string]string{}
	for _, owner := range pkg.Scope().Names() {
		fields, ok := pkg.Scope().Lookup(owner).Type().Underlying().(*types.Struct)
		for i := 0; ok && token.IsExported(owner) && i < fields.NumFields(); i++ {
			if name, _, _ := strings.Cut(reflect.StructTag(fields.Tag(i)).Get("json"), ","); name != "" && name != "-" {
				names[owner+"."+fields.Field(i).Name()] = name
			}
		}
	}
	return names
}

func publicPackages(t *testing.T, dir string) map[string]*types.Package {
	t.Helper()
	config := &packages.Config{Context: t.Context(), Dir: dir, Mode: packages.NeedName, BuildFlags: []string{release.RaceFlag(), "-buildvcs=false"}}
	var paths []string
	for _, p := range must.Get(packages.Load(config, "./...")) {
		if p.Name != "main" && !slices.Contains(strings.Split(p.PkgPath, "/"), "internal") {
			paths = append(paths, p.PkgPath)
		}
	}
	config.Mode |= packages.NeedTypes | packages.NeedFiles
	loaded := must.Get(packages.Load(config, paths...))
	if packages.PrintErrors(loaded) > 0 || len(paths) == 0 {
		t.Fatalf("the packages in %s do not load", dir)
	}
	public := map[string]*types.Package{}
	for _, p := range loaded {
		public[p.PkgPath] = p.Types
		// go test reuses a result until a file that the test itself looked at changes.
		for _, file := range p.GoFiles {
			must.Get(os.Stat(file))
		}
	}
	return public
}

// compile checks a package that imports an internal one, named hidden.
func compile(t *testing.T, code string) *types.Package {
	t.Helper()
	check := func(path, code string, imports types.Importer) *types.Package {
		files := token.NewFileSet()
		file := must.Get(parser.ParseFile(files, "", code, 0))
		return must.Get((&types.Config{Importer: imports}).Check(path, files, []*ast.File{file}, nil))
	}
	hidden := check("example/internal/hidden", "package hidden; type Thing int", nil)
	return check("example/p", `package p; import "example/internal/hidden"; `+code, onePackage{hidden})
}

type onePackage struct{ *types.Package }

func (p onePackage) Import(string) (*types.Package, error) { return p.Package, nil }
