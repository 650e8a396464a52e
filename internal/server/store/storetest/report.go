package storetest

import (
	"testing"

	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// Confirm reports a status, and that the gateway has the server's latest policy.
func (g *Gateway) Confirm(t testing.TB, status report.Status) {
	t.Helper()
	latest, err := g.store.Revision(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if err := g.store.SaveReport(t.Context(), g.Name, replicate.Report{Status: status, Revision: latest}); err != nil {
		t.Fatal(err)
	}
}
