package replicate

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// Gateway is what a running [Client] tells and asks the gateway around it.
//
// What one answer of the server holds arrives on one goroutine, in this order:
// the time, the holdings, the policy, the commands. Record and Status may be
// called at any moment. A call that fails is repeated later.
type Gateway interface {
	// SetTime gives the server's time at this instant, to within two seconds.
	SetTime(now time.Time)
	// SetHoldings gives the server's view of the custody of all keys: at first
	// contact after each start, before any policy, and on later changes. The
	// view lacks whatever events the gateway has not sent yet.
	SetHoldings(ctx context.Context, holdings []decision.Holding) error
	// SetPolicy gives a new policy, which is already on disk unless the disk
	// has failed.
	SetPolicy(policy *decision.Engine)
	// Execute hands over a command. It may come again after a restart, so the
	// gateway must remember the ids of those that it has carried out.
	Execute(ctx context.Context, command report.Command) error
	// Record dates an event of the client's own, and appends it to the journal.
	// The end of ctx ends only the wait, or an alarm just before a stop would be lost.
	Record(ctx context.Context, e event.Event) error
	// Status is called at least every second. The client keeps the result.
	Status() report.Status
}
