package store

import "context"

// DoorChangesQuery is the SQL that reads the audit entries of doors.
const DoorChangesQuery = selectEntries + doorChanges + ` ORDER BY id`

// DoorPageQuery returns the SQL of the first page of a filter by door.
func (s *Store) DoorPageQuery(ctx context.Context, filter Filter) (query string, args []any, err error) {
	q := historyQuery{Filter: filter}
	q.names, err = s.doorNames(ctx)
	query = q.page(filter.Limit)
	return query, q.args, err
}
