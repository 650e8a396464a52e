package admin

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/report"
)

// CodeGatewayTooOld refuses a command that only a newer gateway understands.
const CodeGatewayTooOld = "gateway_too_old"

// needKeyOffice refuses to ask a gateway what it would refuse or misread.
func needKeyOffice(gateway store.Gateway) error {
	if gateway.Capability < capability.RunsKeyOffice {
		return refuse(CodeGatewayTooOld, reason.New("gateway_too_old_for_loans", reason.Text("gateway", gateway.Name)))
	}
	return nil
}

// pendingAlready returns the request that a command only repeats: its person's last
// for that key, if the gateway has yet to answer it.
func pendingAlready(ctx context.Context, tx *store.Tx, gateway string, c report.Command) (_ store.Request, found bool, _ error) {
	if c.Action.Lapses() {
		return store.Request{}, false, nil
	}
	pending, err := tx.PendingRequestsOf(ctx, c.Person)
	for _, r := range slices.Backward(pending) {
		if r.Key == c.Key {
			sameTimes := r.Due.Equal(c.Due) && r.Since.Equal(c.Since) && r.Undoes.Equal(c.Undoes)
			return r, r.Gateway == gateway && r.Action == c.Action && r.To == c.To && r.Loan == c.Loan && sameTimes, err
		}
	}
	return store.Request{}, false, err
}
