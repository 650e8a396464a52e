package store

import (
	"context"
	"iter"

	"github.com/keyward-project/keyward/decision"
)

// Events is [Store.Events] without those that tx has yet to commit, for a listing in which doors do not matter.
func (tx *Tx) Events(ctx context.Context, filter Filter) iter.Seq2[Entry, error] {
	return events(ctx, tx, filter)
}

// Loans is [Store.Loans], without the events that tx has yet to commit.
func (tx *Tx) Loans(ctx context.Context, filter LoanFilter) iter.Seq2[Loan, error] {
	return filter.loans(ctx, tx, tx.store.dialect)
}

// PendingRequestsOf lists the requests in a person's name that wait for an answer without a time limit, oldest first.
func (tx *Tx) PendingRequestsOf(ctx context.Context, person decision.PersonID) ([]Request, error) {
	found, _, err := tx.store.readRequests(ctx, tx, `state = 'pending' AND expires = 0 AND person = $1`, int64(person))
	return found, err
}
