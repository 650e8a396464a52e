package output_test

import (
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/cli/output"
	"github.com/keyward-project/keyward/internal/server/store"
)

func TestAGatewaysProblemsReadAsSentences(t *testing.T) {
	policy, err := decision.New(decision.Policy{})
	if err != nil {
		t.Fatal(err)
	}
	annex := store.Gateway{Name: "annex"}
	annex.Status.Problems = []string{"The disk is full.", "The clock is not trusted."}
	var out strings.Builder
	if err := (output.Printer{Out: &out, Policy: policy}).Gateways([]store.Gateway{annex}, time.Time{}); err != nil {
		t.Fatal(err)
	}
	if want := "The disk is full. The clock is not trusted."; !strings.Contains(out.String(), want) {
		t.Errorf("the list lacks %q:\n%s", want, &out)
	}
}
