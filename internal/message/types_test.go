package message

import (
	"testing"

	"github.com/keyward-project/keyward/sync/event"
)

func TestEveryTypeOfEventHasAName(t *testing.T) {
	for _, kind := range event.Types() {
		if typeNames()[kind] == "" {
			t.Errorf("%s is missing from types.go", kind)
		}
	}
	if got := TypeName("lift.called_twice").String(); got != "Lift called twice" {
		t.Errorf("a newer gateway's type is named %q", got)
	}
}
