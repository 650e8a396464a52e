package store

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// maxParts bounds the journals, or a door's names, that each get a part of a query.
const maxParts = 32

// historyQuery builds the SQL for a filter.
type historyQuery struct {
	Filter
	names   doorNames
	dialect dialect
	byTime  bool
	upTo    int64 // the highest id, or zero
	// journals are the gateway's, when they are what finds the page.
	journals []int64
	args     []any
}

// run yields page after page, and reports whether the caller wants more.
func (q historyQuery) run(ctx context.Context, db Querier, yield func(Entry, error) bool) (bool, error) {
	if err := q.findJournals(ctx, db); err != nil {
		return false, fmt.Errorf("read the history: %w", err)
	}
	for done := 0; ; {
		size := historyPage
		if q.Limit > 0 {
			size = min(size, q.Limit-done)
		}
		query := q.page(size)
		page, err := Collect(ctx, db, scanEntry, query, q.args...)
		if err != nil {
			return false, fmt.Errorf("read the history: %w", err)
		}
		for _, entry := range page {
			if q.names.identify(&entry); !yield(entry, nil) {
				return false, nil
			}
		}
		if done += len(page); len(page) < size || done == q.Limit {
			return true, nil
		}
		q.After = page[len(page)-1].ID
	}
}

// findJournals prepares a listing that names a gateway and nothing else that has
// an index. Walking the whole history for it would be slow if it is a quiet one.
func (q *historyQuery) findJournals(ctx context.Context, db Querier) error {
	if q.Gateway == "" || q.By != "" || q.Person != 0 || q.Key != "" || q.Door != "" || q.DoorID != 0 || len(q.Types) > 0 ||
		q.Alarms || q.OpenAlarms || q.byTime || q.upTo != 0 {
		return nil
	}
	found, err := Collect(ctx, db, scanJournal, selectJournals+` WHERE gateway = $1`, indexable(q.Gateway))
	if err != nil || len(found) > maxParts {
		return err
	}
	if len(found) == 0 {
		found = []journal{{}} // no event has this number, so an unknown gateway needs no scan either
	}
	for _, j := range found {
		q.journals = append(q.journals, j.number)
	}
	return nil
}

// journalPage chooses a page from one journal, in which ids and numbers have
// the same order.
func (q *historyQuery) journalPage(number int64) string {
	journal := "journal = " + q.arg(number)
	if q.After == 0 {
		return journal + q.order("seq")
	}
	after, beyond, start, farEnd := "CAST("+q.arg(q.After)+" AS BIGINT)", " > ", int64(0), " ORDER BY seq DESC"
	if q.NewestFirst {
		beyond, start, farEnd = " < ", math.MaxInt64, " ORDER BY seq"
	}
	// The last page ended in this journal, or else its far end says whether any of it is left.
	return journal + " AND id + 0" + beyond + after +
		" AND seq" + beyond + "coalesce((SELECT seq FROM events WHERE id = " + after + " AND " + journal + "), " +
		"(SELECT CAST(" + q.arg(start) + " AS BIGINT) WHERE (SELECT id FROM events WHERE " + journal + farEnd + " LIMIT 1)" + beyond + after + "))" +
		q.order("seq")
}

func (q *historyQuery) page(size int) string {
	q.args = nil
	limit := " LIMIT " + strconv.Itoa(size)
	order := q.order("id")
	if q.byTime {
		order = q.order("time", "id")
	}
	var parts []string
	for _, number := range q.journals {
		parts = append(parts, q.journalPage(number))
	}
	if parts == nil {
		leads, rest := q.indexLookups()
		where := strings.Join(append(q.conditions(rest), q.bounds(leads != nil && !q.byTime)...), " AND ")
		if leads == nil {
			return selectEntries + " WHERE " + where + order + limit
		}
		// An OR of a person's three columns would sort all their events for each page.
		for _, l := range leads {
			also := " AND " + l.also + " AND " + where
			part := l.column + " = " + l.value + also + order
			if !q.byTime {
				part = q.seek(l.column, l.value) + also + q.order(l.column, "id")
			}
			parts = append(parts, part)
		}
	}
	for i, part := range parts {
		parts[i] = "SELECT id FROM (SELECT id FROM events WHERE " + part + limit + ") AS page"
	}
	ids := strings.Join(parts, " UNION ")
	if len(parts) > 1 && !q.byTime {
		ids += order + limit
	}
	return selectEntries + " WHERE id IN (" + ids + ")" + order + limit
}

// indexLookup is a value to find in a column's index, with a further condition.
type indexLookup struct{ column, value, also string }

// indexLookups returns what finds the page, and the filter without that.
func (q *historyQuery) indexLookups() (leads []indexLookup, rest Filter) {
	rest = q.Filter
	switch doors := q.names.matches(rest); {
	case q.Person != 0:
		person := q.arg(int64(q.Person))
		leads = []indexLookup{{"person", person, "TRUE"}, {"other1", person, "TRUE"}, {"other2", person, "TRUE"}}
	case q.Key != "":
		rest.Key = ""
		leads = []indexLookup{{"key", q.arg(indexable(q.Key)), "TRUE"}}
	case len(doors) <= maxParts && !q.Alarms && !q.OpenAlarms: // alarms are fewer
		rest.Door, rest.DoorID = "", 0
		for _, m := range doors {
			leads = append(leads, indexLookup{"door", q.arg(m.value), m.within()})
		}
	}
	return leads, rest
}

// seek writes "column = value" as a range of that column's index. Given the plain
// form, Postgres walks the whole history for a value that was common long ago.
func (q *historyQuery) seek(column, value string) string {
	from, beyond, within := q.After, " > ", " <= "
	if q.NewestFirst {
		from, beyond, within = cmp.Or(q.After, math.MaxInt64), " < ", " >= "
	}
	return "(" + column + ", id)" + beyond + "(" + value + ", " + q.arg(from) + ") AND " + column + within + value
}

func (q *historyQuery) order(columns ...string) string {
	direction := ""
	if q.NewestFirst {
		direction = " DESC"
	}
	return " ORDER BY " + strings.Join(columns, direction+", ") + direction
}

func (q *historyQuery) arg(value any) string {
	q.args = append(q.args, value)
	return "$" + strconv.Itoa(len(q.args))
}

// conditions returns the conditions on what an event is about, less its people.
func (q *historyQuery) conditions(f Filter) []string {
	conditions := []string{"TRUE"}
	if f.Key != "" {
		conditions = append(conditions, "key = "+q.arg(indexable(f.Key)))
	}
	var doors []string
	for _, m := range q.names.matches(f) {
		doors = append(doors, "door = "+q.arg(m.value)+" AND "+m.within())
	}
	if len(doors) > 0 {
		conditions = append(conditions, "("+strings.Join(doors, " OR ")+")")
	}
	if f.Gateway != "" {
		conditions = append(conditions, "journal + 0 IN (SELECT number FROM journals WHERE gateway = "+q.arg(indexable(f.Gateway))+")")
	}
	if f.By != "" {
		by, _ := json.Marshal(f.By) // text always can be
		conditions = append(conditions, q.dialect.holds("body", q.arg(append([]byte(`"by":`), by...))))
	}
	if f.Alarms {
		conditions = append(conditions, "alarm")
	}
	if f.OpenAlarms {
		conditions = append(conditions, "id IN (SELECT event FROM open_alarms)")
	}
	// An expression keeps SQLite, which has no statistics, from choosing the
	// index of a common type over that of one person or key.
	column := "type"
	if q.Person != 0 || q.Key != "" {
		column = "type || ''"
	}
	var types []string
	for _, t := range f.Types {
		if name := indexable(t); strings.Contains(name, ".") {
			types = append(types, column+" = "+q.arg(name))
		} else {
			types = append(types, fmt.Sprintf("substr(type, 1, %d) = %s", len([]rune(name))+1, q.arg(name+".")))
		}
	}
	if len(types) > 0 {
		conditions = append(conditions, "("+strings.Join(types, " OR ")+")")
	}
	return conditions
}

// bounds returns the conditions on where the page starts and the listing ends. A seek
// already includes the start, and repeating it makes Postgres choose the wrong index.
func (q *historyQuery) bounds(seeking bool) []string {
	var conditions []string
	if !q.Since.IsZero() {
		conditions = append(conditions, "time >= "+q.arg(q.Since.UnixMicro()))
	}
	if !q.Until.IsZero() {
		conditions = append(conditions, "time < "+q.arg(q.Until.UnixMicro()))
	}
	if q.upTo != 0 {
		conditions = append(conditions, "id <= "+q.arg(q.upTo))
	}
	if q.After == 0 || seeking {
		return conditions
	}
	beyond, after := " > ", q.arg(q.After)
	if q.NewestFirst {
		beyond = " < "
	}
	if q.byTime {
		return append(conditions, "(time, id)"+beyond+"((SELECT time FROM events WHERE id = "+after+"), "+after+")")
	}
	return append(conditions, "id"+beyond+after)
}
