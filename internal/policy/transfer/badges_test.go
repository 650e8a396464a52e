package transfer_test

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/policy/transfer"
)

func TestANewRandomBadgeIsNoted(t *testing.T) {
	const list = "name,badge\nMia Roth,uid:08A1B2C3\n"
	plan := imported(t, empty(), "l.csv", list, transfer.Options{})
	if len(plan.Notes) != 1 || !strings.HasPrefix(plan.Notes[0], "l.csv:2: badge uid:08A1B2C3 is a random id") {
		t.Errorf("notes: %q", plan.Notes)
	}
	if again := imported(t, plan.After, "l.csv", list, transfer.Options{}); len(again.Notes) > 0 {
		t.Errorf("a second import notes %q", again.Notes)
	}
}
