package transfer_test

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/policy/transfer"
)

func TestAnImportSaysWhenItReplacesALockdownsExemptGroups(t *testing.T) {
	e := imported(t, school(), "p.yaml", "groups: [{name: Wardens}]\nlockdowns: [{exempt: [Wardens]}]", transfer.Options{}).After
	for text, replaces := range map[string]bool{"lockdowns: [{reason: Drill}]": false, "lockdowns: [{exempt: []}]": true} {
		notes := strings.Join(imported(t, e, "p.yaml", text, transfer.Options{}).Notes, "\n")
		if strings.Contains(notes, "replaces the exempt groups") != replaces {
			t.Errorf("%s has the notes %q", text, notes)
		}
	}
}
