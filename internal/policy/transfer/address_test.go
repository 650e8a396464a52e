package transfer_test

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAnImportBringsInNoFaultyAddress(t *testing.T) {
	_, err := tryImport(empty(), "p.csv", "name,email\nAnn,ann@example.org\nBo,bo at home\n", transfer.Options{})
	wantError(t, err, "p.csv:3", `"bo at home" is not an e-mail address`)
	_, err = tryImport(empty(), "p.yaml", "people: [{id: 1, name: Bo, email: none}]", transfer.Options{})
	wantError(t, err, "is not an e-mail address")

	old := must.Get(decision.New(decision.Policy{People: []decision.Person{{ID: 1, Name: "Bo", Email: "none"}}}))
	if plan := imported(t, old, "p.csv", "name,email,disabled\nBo,none,yes\n", transfer.Options{}); !plan.Change.Put.People[0].Disabled {
		t.Error("the stored address keeps Bo from being disabled")
	}
	moved := imported(t, empty(), "p.yaml", exported(old, transfer.YAML), transfer.Options{})
	if notes := strings.Join(moved.Notes, "\n"); !strings.Contains(notes, "no mail will reach Bo") || moved.Change.Put.People[0].Email != "none" {
		t.Errorf("an export arrives at a new site as %+v, with the notes %q", moved.Change.Put.People, notes)
	}
}
