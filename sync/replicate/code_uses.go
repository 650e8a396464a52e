package replicate

import (
	"context"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// The uses of codes travel with the holdings, to the gateways that ask for those.

// CodeUseStore is a [Store] that keeps the uses of codes. It announces a change of
// them as one of the holdings.
type CodeUseStore interface {
	// CodeTallies returns the latest of each tally, ordered by serial and run.
	CodeTallies(ctx context.Context) ([]decision.CodeTally, error)
}

// CodeUser is a [Gateway] that takes codes.
type CodeUser interface {
	// SetCodeUses gives all the tallies that the server has, just before each
	// [Gateway.SetHoldings].
	SetCodeUses(ctx context.Context, tallies []decision.CodeTally) error
}

func codeTallies(ctx context.Context, store Store) ([]decision.CodeTally, error) {
	if keeper, ok := store.(CodeUseStore); ok {
		return keeper.CodeTallies(ctx)
	}
	return nil, nil
}

// newTallies returns those of after that before lacks, or has with other numbers.
func newTallies(before, after []decision.CodeTally) []decision.CodeTally {
	had := make(map[decision.CodeTally]bool, len(before))
	for _, tally := range before {
		had[tally] = true
	}
	return slices.DeleteFunc(slices.Clone(after), func(tally decision.CodeTally) bool { return had[tally] })
}

func (p *poller) receiveCodeUses(ctx context.Context, update *holdingsUpdate) error {
	gateway, ok := p.gateway.(CodeUser)
	if !ok {
		return nil
	}
	if !update.Partial || p.codeUses == nil {
		p.codeUses = decision.CodeUses{}
	}
	for _, tally := range update.Tallies {
		p.codeUses.Merge(tally)
	}
	var all []decision.CodeTally
	for _, tallies := range p.codeUses {
		all = append(all, tallies...)
	}
	if err := gateway.SetCodeUses(ctx, all); err != nil {
		return fmt.Errorf("take the uses of codes from the server: %w", err)
	}
	return nil
}

// newRevocations picks own's codes that the offered changes have revoked. It goes
// by the serial, since a restored server may have given an id to another code.
func newRevocations(own *decision.Engine, offered []decision.Change) (revoked []decision.Code) {
	for _, change := range offered {
		for _, code := range change.Put.Codes {
			kept, _ := own.Code(code.ID)
			if code.Revoked && !kept.Revoked && kept.Serial == code.Serial {
				if kept.Revoked = true; !slices.Contains(revoked, kept) {
					revoked = append(revoked, kept)
				}
			}
		}
	}
	return revoked
}
