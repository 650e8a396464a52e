package store

import "context"

// countEvents relies on journals having no gaps, which spares reading every event.
const countEvents = `SELECT coalesce(sum(seq - pruned_seq), 0) FROM journals`

// Totals are the store's counts beside those of the policy.
type Totals struct {
	// Gateways are those that are enrolled and not revoked.
	Gateways int   `json:"gateways"`
	Events   int64 `json:"events"`
	Revision int64 `json:"revision"`
}

// Totals reads them at one instant.
func (s *Store) Totals(ctx context.Context) (t Totals, err error) {
	err = s.db.QueryRowContext(ctx, `SELECT
		(SELECT count(*) FROM gateways WHERE enrolled <> 0 AND revoked = 0),
		(`+countEvents+`),
		(SELECT coalesce(max(number), 0) FROM revisions)`).Scan(&t.Gateways, &t.Events, &t.Revision)
	return t, err
}
