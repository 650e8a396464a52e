package store

import (
	"testing"

	"github.com/keyward-project/keyward/decision"
)

func TestTheValuesOfAKindWithoutADescriptorAreNotAudited(t *testing.T) {
	e := recordEntry(decision.Ref{Kind: "gadget", ID: "1"}, "changed", []byte(`{"secret":"1"}`), []byte(`{"secret":"2"}`))
	if e.Subject != "gadget:1" || e.Before+e.After != "" {
		t.Errorf("the entry for %q has the values %s %s", e.Subject, e.Before, e.After)
	}
}
