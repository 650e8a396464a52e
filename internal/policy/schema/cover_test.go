package schema

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
)

func TestNoProgramStartsWithAKindThatHasNoDescriptor(t *testing.T) {
	defer func() {
		if refusal := fmt.Sprint(recover()); !strings.Contains(refusal, `"unknown" has no descriptor`) {
			t.Errorf("got %s", refusal)
		}
	}()
	mustCover(append(decision.Kinds(), "unknown"), kinds...)
}
