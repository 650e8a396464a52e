package admin_test

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAnImportDoesNotEnableWhoeverWasDisabledAfterItBegan(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	service, root := open(t, 2)
	load := func(file io.Reader) admin.Result {
		source := must.Get(service.ReadImport(ctx, root, file, "people.yaml", transfer.Options{}))
		return must.Get(service.Apply(ctx, root, admin.Import(source)))
	}
	disable := func(id int) { load(strings.NewReader(fmt.Sprintf("people: [{id: %d, disabled: true}]", id))) }
	disable(1)
	enabling := must.Get(service.ReadImport(ctx, root,
		strings.NewReader("people: [{id: 1, disabled: false}, {id: 2, disabled: false}]"), "people.yaml", transfer.Options{}))
	disable(2)
	result := must.Get(service.Apply(ctx, root, admin.Import(enabling)))

	for id, want := range map[decision.PersonID]bool{1: false, 2: true} {
		if got := must.Get(service.Person(ctx, root, id)).Disabled; got != want {
			t.Errorf("person %d is disabled: %t, want %t", id, got, want)
		}
	}
	if len(result.Notes) != 1 || !strings.Contains(result.Notes[0], "disabled during this import") {
		t.Errorf("the notes are %q", result.Notes)
	}
}
