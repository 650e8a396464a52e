package source

import (
	"context"
	"database/sql"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Reader reads back what a directory has supplied, whatever the site made of it.
// It has the people who wait for an answer, but not those who were dropped or deleted.
type Reader struct {
	q      store.Querier
	source int64
	who    authz.Principal
}

// SuppliedPerson is a person as last supplied. ID is zero while they wait for an answer.
type SuppliedPerson struct {
	Person
	ID decision.PersonID
}

// Read returns a reader for a source, which need not exist yet.
func (s *Service) Read(ctx context.Context, who authz.Principal, name string, kind Kind) (*Reader, error) {
	if err := needView(who); err != nil {
		return nil, err
	}
	source, err := findOrNew(ctx, s.store.DB(), name, kind)
	return &Reader{s.store.DB(), source.id, who}, err
}

// stillListed chooses the rows for which [link.isListed] holds.
const stillListed = `source = $1 AND NOT dropped AND said <> ''`

// isListed reports whether the source has the person, as far as it has said.
func (l link) isListed() bool { return !l.dropped && l.said != "" }

// Person finds a person by external id.
func (r *Reader) Person(ctx context.Context, id string) (_ SuppliedPerson, found bool, _ error) {
	if !isID(id) {
		return SuppliedPerson{}, false, nil
	}
	people, err := r.people(ctx, ` AND external_id = $2`, id)
	if len(people) == 0 {
		return SuppliedPerson{}, false, err
	}
	return people[0], true, nil
}

// PeopleByKey finds people by one of their [Person.Keys], in order of external id.
func (r *Reader) PeopleByKey(ctx context.Context, key string) ([]SuppliedPerson, error) {
	return r.people(ctx, withKey, keyDigest(key))
}

// People lists people in order of external id. A Limit of zero only counts them.
func (r *Reader) People(ctx context.Context, w admin.Window) (page admin.Page[SuppliedPerson], err error) {
	if err := r.q.QueryRowContext(ctx, `SELECT count(*) FROM source_people WHERE `+stillListed, r.source).Scan(&page.Total); err != nil {
		return page, err
	}
	page.Items, err = r.people(ctx, ` ORDER BY external_id LIMIT $2 OFFSET $3`, max(w.Limit, 0), max(w.Offset, 0))
	return page, err
}

func (r *Reader) people(ctx context.Context, clause string, args ...any) ([]SuppliedPerson, error) {
	// A document may hold any field.
	for _, field := range []authz.Field{authz.Email, authz.Badges} {
		if !r.who.Sees(field) {
			return nil, deniedField(field)
		}
	}
	links, err := readLinks(ctx, r.q, `WHERE `+stillListed+clause, append([]any{r.source}, args...)...)
	if err != nil {
		return nil, err
	}
	people := make([]SuppliedPerson, len(links))
	for i, l := range links {
		said, err := decode[statement](l.said)
		if err != nil {
			return nil, err
		}
		people[i] = SuppliedPerson{Person{ExternalID: l.id, Fields: said.Fields, Document: []byte(l.document)}, l.person}
	}
	return people, nil
}

// Group finds a group by external id. It leaves [Group.Members] nil.
func (r *Reader) Group(ctx context.Context, id string) (_ Group, found bool, _ error) {
	if !isID(id) {
		return Group{}, false, nil
	}
	groups, err := r.groups(ctx, ` AND external_id = $2`, id)
	if len(groups) == 0 {
		return Group{}, false, err
	}
	return groups[0], true, nil
}

// Groups lists all groups in order of external id, without their members.
func (r *Reader) Groups(ctx context.Context) ([]Group, error) {
	return r.groups(ctx, ` ORDER BY external_id`)
}

func (r *Reader) groups(ctx context.Context, clause string, args ...any) ([]Group, error) {
	links, err := readGroupLinks(ctx, r.q, `WHERE source = $1`+clause, append([]any{r.source}, args...)...)
	groups := make([]Group, len(links))
	for i, l := range links {
		groups[i] = Group{ExternalID: l.id, Name: l.name, Document: []byte(l.document)}
	}
	return groups, err
}

// inGroup chooses a group's members, given [groupPattern]. LIKE would ignore case on SQLite.
const inGroup = stillListed + ` AND replace(group_ids, $2, '') <> group_ids ORDER BY external_id`

func groupPattern(id string) string { return "\n" + id + "\n" }

// Members returns the external ids of a SCIM group's members, in order.
func (r *Reader) Members(ctx context.Context, group string) ([]string, error) {
	return store.Collect(ctx, r.q, func(rows *sql.Rows) (id string, err error) {
		err = rows.Scan(&id)
		return id, err
	}, `SELECT external_id FROM source_people WHERE `+stillListed+withKey, r.source, groupDigest(group))
}

// readMembers reads all the source's rows, and so suits any kind of source.
func readMembers(ctx context.Context, q store.Querier, source int64, group string) ([]link, error) {
	return readLinks(ctx, q, `WHERE `+inGroup, source, groupPattern(group))
}
