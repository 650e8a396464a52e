package transfer_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	_ "time/tzdata"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func empty() *decision.Engine { return must.Get(decision.New(decision.Policy{})) }

// school has a record of every kind.
func school() *decision.Engine {
	return must.Get(must.Get(transfer.Read("testdata/school.yaml", transfer.Options{})).Preview(empty())).After
}

func tryImport(e *decision.Engine, name, text string, options transfer.Options) (*transfer.Plan, error) {
	source, err := transfer.ReadUpload(strings.NewReader(text), name, options)
	if err != nil {
		return nil, err
	}
	return source.Preview(e)
}

func imported(t *testing.T, e *decision.Engine, name, text string, options transfer.Options) *transfer.Plan {
	t.Helper()
	plan, err := tryImport(e, name, text, options)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// importFolder imports tables that are given by the names of their files.
func importFolder(t *testing.T, e *decision.Engine, files map[string]string, options transfer.Options) (*transfer.Plan, error) {
	t.Helper()
	folder := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	source, err := transfer.Read(folder, options)
	if err != nil {
		return nil, err
	}
	return source.Preview(e)
}

func exported(e *decision.Engine, format transfer.Format) string {
	var b bytes.Buffer
	if err := transfer.Write(&b, e, format); err != nil {
		panic(err)
	}
	return b.String()
}

func person(e *decision.Engine, id decision.PersonID) decision.Person {
	p, _ := e.Person(id)
	return p
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an error with %q", err, part)
		}
	}
}
