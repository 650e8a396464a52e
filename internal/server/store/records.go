package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/replicate"
)

// currentBody returns one record of the policy, or nil if there is none. It is
// one statement, so it needs no lock against the record being moved.
func currentBody(ctx context.Context, q Querier, ref decision.Ref) (body []byte, err error) {
	err = q.QueryRowContext(ctx, `
		SELECT body, 1 AS precedence FROM staged_records
			WHERE import_id = (SELECT id FROM imports WHERE revision > 0) AND kind = $1 AND id = $2
		UNION ALL SELECT body, 2 FROM records WHERE kind = $1 AND id = $2
		ORDER BY precedence LIMIT 1`, string(ref.Kind), ref.ID).Scan(&body, new(int))
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return body, err
}

// Records implements [replicate.PolicyStore].
func (s *Store) Records(ctx context.Context, want replicate.RecordQuery) (records []replicate.Revised, err error) {
	err = s.snapshot(ctx, func(q Querier) error {
		published, err := publishedImport(ctx, q)
		if err != nil {
			return err
		}
		records, err = Collect(ctx, q, func(rows *sql.Rows) (r replicate.Revised, err error) {
			err = rows.Scan(&r.Revision, &r.Kind, &r.ID, &r.Body)
			return r, err
		}, selectRecords(want, published), want.Revision, string(want.After.Kind), want.After.ID, want.Limit)
		return err
	})
	return records, err
}

// selectRecords returns the query for a page of records. A staged record has the
// same place in their order before and after it is moved, so a gateway that is
// reading meanwhile misses none.
func selectRecords(want replicate.RecordQuery, published *stagedImport) string {
	const page = ` ORDER BY revision, kind, id LIMIT $4`
	var kinds string
	if want.Restrictions {
		kinds = fmt.Sprintf(` AND kind IN ('%s', '%s', '%s')`, decision.KindBlock, decision.KindCode, decision.KindLockdown)
	}
	stored := `SELECT revision, kind, id, body FROM records WHERE (revision, kind, id) > ($1, $2, $3)` + kinds
	if published == nil || published.revision < want.Revision {
		return stored + page
	}
	// Postgres would make NOT EXISTS a join, planned for a table that it believes to be empty.
	stored += fmt.Sprintf(` AND (revision >= %d OR
		(SELECT place FROM staged_records WHERE import_id = %d AND kind = records.kind AND id = records.id) IS NULL)`,
		published.revision, published.id)
	staged := fmt.Sprintf(`SELECT %d AS revision, kind, id, body FROM staged_records WHERE import_id = %d`, published.revision, published.id) + kinds
	if published.revision == want.Revision {
		staged += ` AND (kind, id) > ($2, $3)`
	}
	return `SELECT * FROM (` + stored + page + `) AS moved
		UNION ALL SELECT * FROM (` + staged + ` ORDER BY kind, id LIMIT $4) AS staged` + page
}
