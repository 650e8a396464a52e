package store

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
)

// PruneInBatches is [Store.Prune] with batches that a test can afford to fill.
func (s *Store) PruneInBatches(ctx context.Context, before time.Time, batch int64) (int64, error) {
	return s.prune(ctx, before, batch)
}

// PageQuery returns the SQL of a filter's first page.
func (s *Store) PageQuery(ctx context.Context, filter Filter) (query string, args []any, err error) {
	q := historyQuery{Filter: filter}
	err = q.findJournals(ctx, s.db)
	query = q.page(filter.Limit)
	return query, q.args, err
}

// BodiesQuery returns the SQL that looks up n records.
func BodiesQuery(n int) string { return selectBodies(n) }

// StageAtOnce makes imports large at a size that a test can afford.
func (s *Store) StageAtOnce(records int) { s.stagedAtOnce = records }

// StageImport is the start of [Store.Import]. Publish carries on as far as the
// commit, after which the import is as if killed.
func (s *Store) StageImport(ctx context.Context, by string, plan EditFunc) (publish func(context.Context, func(*Tx, ApplyFunc) error) error, err error) {
	p, err := s.planImport(ctx, by, plan)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, commit func(*Tx, ApplyFunc) error) error {
		return s.commitImport(ctx, p, commit)
	}, s.stage(ctx, p)
}

// CurrentBody reads one record.
func (s *Store) CurrentBody(ctx context.Context, ref decision.Ref) ([]byte, error) {
	return currentBody(ctx, s.db, ref)
}

// ReadImportsAhead is one round of [Store.KeepPolicyLoaded].
func (s *Store) ReadImportsAhead(ctx context.Context) error {
	return s.readImportsAhead(ctx, map[importKey]*importReader{})
}

// LoansQuery returns the SQL of a page of all loans, whose five arguments are its bounds.
func (s *Store) LoansQuery() string {
	clause, _ := LoanFilter{}.clause(s.dialect)
	return selectLoans + clause
}
