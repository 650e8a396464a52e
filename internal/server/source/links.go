package source

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
)

// wait says why what a source last said of a person or group is not in force.
type wait string

const (
	forAnswer wait = "answer"
	skipped   wait = "skipped"
	// heldChange and heldDrop belong to a run that waits for approval.
	heldChange wait = "change"
	heldDrop   wait = "drop"
)

func (w wait) isHeld() bool { return w == heldChange || w == heldDrop }

// disabledAs says why the source disabled a person. It is empty if it did not.
type disabledAs string

const (
	asDropped disabledAs = "dropped"
	asListed  disabledAs = "listed"
)

// link ties a source's id to a person. It is a row of source_people, and is
// comparable so that a row which stays the same is not written.
type link struct {
	source int64
	id     string
	// person is zero while there is none. about is then whom the row concerns: a
	// candidate, or with deleted, the person who was deleted by hand.
	person, about decision.PersonID
	deleted       bool
	dropped       bool
	waits         wait
	disabledAs    disabledAs
	// said and owned are a [statement] and an [ownership] in JSON.
	said, owned   string
	key, document string
	// groups repeats those of said, each between line breaks, to find a group's members.
	groups string
}

// ownership is what a source has put into a person's record.
type ownership struct {
	// Last has the value that the source last applied to each single-valued field.
	Last   statement          `json:"last"`
	Groups []decision.GroupID `json:"groups,omitempty"`
	// Badges includes those that were then taken away by hand.
	Badges []decision.Badge `json:"badges,omitempty"`
	// Until is the end date as the source left it, and HandUntil one that was set by hand.
	Until     decision.Bound `json:"until,omitzero"`
	HandUntil decision.Bound `json:"hand_until,omitzero"`
}

// decode reads a column of JSON. An empty one gives the zero value.
func decode[T any](text string) (value T, err error) {
	if text != "" {
		if err = json.Unmarshal([]byte(text), &value); err != nil {
			err = fmt.Errorf("a source's stored record is damaged: %w", err)
		}
	}
	return value, err
}

func encode[T statement | ownership | Mapping | report | []Note](value T) string {
	text, _ := json.Marshal(value) // these types hold nothing that JSON cannot
	return string(text)
}

func (l *link) setStatement(s statement) {
	l.said, l.groups = encode(s), ""
	if groups := valueOf(s.Groups); len(groups) > 0 {
		l.groups = "\n" + strings.Join(groups, "\n") + "\n"
	}
}

const linkColumns = `source, external_id, person, about, deleted, dropped, waits, disabled_as, said, owned, lookup_key, document, group_ids`

func readLinks(ctx context.Context, q store.Querier, clause string, args ...any) ([]link, error) {
	return store.Collect(ctx, q, func(rows *sql.Rows) (l link, err error) {
		var person, about sql.Null[int64]
		var document []byte
		err = rows.Scan(&l.source, &l.id, &person, &about, &l.deleted, &l.dropped, &l.waits, &l.disabledAs,
			&l.said, &l.owned, &l.key, &document, &l.groups)
		l.person, l.about, l.document = decision.PersonID(person.V), decision.PersonID(about.V), string(document)
		return l, err
	}, `SELECT `+linkColumns+` FROM source_people `+clause, args...)
}

// readLinksOf returns the links of some people, whichever source keeps them.
func readLinksOf(ctx context.Context, q store.Querier, people []decision.PersonID) ([]link, error) {
	return readEach(people, func(ids []any) ([]link, error) {
		return readLinks(ctx, q, `WHERE person IN `+store.Placeholders(len(ids)), ids...)
	})
}

func readLinksByID(ctx context.Context, q store.Querier, source int64, ids []string) ([]link, error) {
	return readEach(ids, func(ids []any) ([]link, error) {
		return readLinks(ctx, q, withIDs(source, len(ids)), ids...)
	})
}

// withIDs chooses a source's rows by n external ids, each by its whole key. Given the
// source and a list of ids, Postgres without statistics reads all the source's rows.
func withIDs(source int64, n int) string {
	keys := make([]string, n)
	for i := range keys {
		keys[i] = fmt.Sprintf("(%d, $%d)", source, i+1)
	}
	return `JOIN (VALUES ` + strings.Join(keys, ", ") + `) AS wanted ON source = column1 AND external_id = column2`
}

// readEach looks keys up a few at a time.
func readEach[K cmp.Ordered, R any](keys []K, read func(keys []any) ([]R, error)) (all []R, err error) {
	for chunk := range slices.Chunk(sortedSet(keys), 64) {
		args := make([]any, len(chunk))
		for i, key := range chunk {
			args[i] = key
		}
		found, err := read(args)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	return all, nil
}

func (l link) row() []any {
	return []any{
		l.source, l.id, nullIfZero(l.person), nullIfZero(l.about), l.deleted, l.dropped, string(l.waits), string(l.disabledAs),
		l.said, l.owned, l.key, []byte(l.document), l.groups,
	}
}

func nullIfZero[ID ~int64](id ID) any {
	if id == 0 {
		return nil
	}
	return int64(id)
}

// groupLink ties a source's id to a group. It is a row of source_groups.
type groupLink struct {
	source int64
	id     string
	// group is zero while there is none.
	group decision.GroupID
	// name is what the source calls the group, and applied what it called it when it last set the name.
	name, applied string
	waits         wait
	document      string
}

const groupColumns = `source, external_id, group_id, name, applied_name, waits, document`

func readGroupLinks(ctx context.Context, q store.Querier, clause string, args ...any) ([]groupLink, error) {
	return store.Collect(ctx, q, func(rows *sql.Rows) (l groupLink, err error) {
		var group sql.Null[int64]
		var document []byte
		err = rows.Scan(&l.source, &l.id, &group, &l.name, &l.applied, &l.waits, &document)
		l.group, l.document = decision.GroupID(group.V), string(document)
		return l, err
	}, `SELECT `+groupColumns+` FROM source_groups `+clause, args...)
}

func readGroupLinksByID(ctx context.Context, q store.Querier, source int64, ids []string) ([]groupLink, error) {
	return readEach(ids, func(ids []any) ([]groupLink, error) {
		return readGroupLinks(ctx, q, withIDs(source, len(ids)), ids...)
	})
}

func (l groupLink) row() []any {
	return []any{l.source, l.id, nullIfZero(l.group), l.name, l.applied, string(l.waits), []byte(l.document)}
}

// storedLink is a row of either table. The zero value is a row that does not exist.
type storedLink interface {
	comparable
	row() []any
}

// writeLinks stores rows by their external ids, and removes those that are zero.
func writeLinks[L storedLink](ctx context.Context, tx *store.Tx, table, columns string, source int64, links map[string]L) error {
	var none L
	var rows [][]any
	var errs []error
	for id, l := range links {
		if l != none {
			row := l.row()
			row[0] = source // a source has no id until its first step
			rows = append(rows, row)
			continue
		}
		_, err := tx.ExecContext(ctx, `DELETE FROM `+table+` WHERE source = $1 AND external_id = $2`, source, id)
		errs = append(errs, err)
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	return tx.Upsert(ctx, table, strings.Split(columns, ", "), 2, rows)
}
