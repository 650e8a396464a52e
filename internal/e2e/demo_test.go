package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestTheDemoTellsItsStoryAndLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	m := newMachine(t)
	narration := m.run("demo", "--once", "--pause", "0s", "--listen", "127.0.0.1:0")
	for _, want := range []string{
		"access.granted    Ada Teacher, Main entrance",
		"access.denied     uid:0BADCAFE, Gym",
		"access.denied     Ada Teacher, K-900, Staff room",
		`qualification "Driving licence", which has expired (it was valid until 2025-03-31)`,
		"key.taken         Ada Teacher, K-101, Front office",
		"access.granted    Ben Chemist, Chemistry lab",
		"approval.needed   Ben Chemist, K-201, Safe",
		"key.taken         Ben Chemist, K-201, Safe",
		"The network is still down.",
		"access.granted    Pia Plumber, ",
		"door.forced       Chemistry lab",
		"key.overdue       Ada Teacher, K-101",
		"key.returned      Ada Teacher, K-101",
		"their chain verifies",
	} {
		if !strings.Contains(narration, want) {
			t.Errorf("the narration lacks %q", want)
		}
	}
	if t.Failed() {
		t.Log(narration)
	}
	if left := must.Get(os.ReadDir(m.dir)); len(left) > 0 {
		t.Errorf("the demo left %v in the working folder", left)
	}
}
