package directory

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
)

// listing is what one read of a directory found.
type listing struct {
	people []person
	groups []group
	// unreadable are the people who were left out, and so count as missing.
	unreadable []unreadableEntry
	// cutShort says why people holds only some of them.
	cutShort *reason.Message
}

type person struct {
	id, name, email, phone, staffNumber string
	status
	// badges are as the directory has them. groups are ids, and include enclosing groups.
	badges, groups []string
}

type group struct{ id, name string }

type unreadableEntry struct{ name, attribute string }

// reader reads a directory once.
type reader struct {
	config  *config.Directory
	dialect dialect
	conn    *conn
}

// read lists a directory. A search for people that breaks off is no error, since
// those whom it found disabled must not wait for it to be mended.
func read(ctx context.Context, d *config.Directory, password string) (*listing, error) {
	c, err := connect(ctx, d, password)
	if err != nil {
		return nil, err
	}
	defer c.close()
	r := &reader{d, dialectOf(d.Kind), c}
	graph, err := r.readGroups()
	if err != nil {
		return nil, err
	}
	found, err := r.readPeople(graph)
	if err != nil {
		return nil, err
	}
	for _, node := range graph.nodes {
		if node.wanted {
			found.groups = append(found.groups, group{node.id, node.name})
		}
	}
	return found, nil
}

func (r *reader) readPeople(graph *groupGraph) (*listing, error) {
	filter := and(r.dialect.people, r.config.PeopleFilter)
	disabled, id := map[string]bool{}, cmp.Or(r.config.Attributes.ID, r.dialect.id)
	if r.config.DisabledFilter != "" {
		cutShort := r.conn.search(r.config.PeopleBase, and(filter, r.config.DisabledFilter), []string{id}, func(e *ldap.Entry) { disabled[idOf(e, id)] = true })
		if cutShort != nil {
			return nil, failure(cutShort)
		}
	}
	found := new(listing)
	found.cutShort = r.conn.search(r.config.PeopleBase, filter, r.personAttributes(), func(e *ldap.Entry) {
		p, unreadable := r.person(e)
		if unreadable != "" {
			found.unreadable = append(found.unreadable, unreadableEntry{p.name, unreadable})
			return
		}
		p.disabled = p.disabled || disabled[p.id]
		p.groups = graph.groupsOf(normalDN(e.DN), e.GetEqualFoldAttributeValues("uid"), r.dialect.primaryGroup(e))
		found.people = append(found.people, p)
	})
	switch {
	case len(found.people) > 0:
		return found, nil
	case found.cutShort != nil:
		return nil, failure(found.cutShort)
	case len(found.unreadable) > 0:
		return nil, failure(reason.New("directory_hides_attribute", reason.Text("attribute", found.unreadable[0].attribute)))
	}
	return nil, failure(reason.New("directory_empty", reason.Text("entry", r.config.PeopleBase)))
}

func (r *reader) personAttributes() []string {
	a := r.config.Attributes
	names := append([]string{
		cmp.Or(a.ID, r.dialect.id), a.Name, "displayName", "cn", "uid", cmp.Or(a.Email, "mail"), a.Phone, a.StaffNumber, a.Badge,
	}, r.dialect.personAttributes...)
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// person also names the attribute, if there is one, without which the entry is of no use.
func (r *reader) person(e *ldap.Entry) (p person, unreadable string) {
	a := r.config.Attributes
	value := func(attribute string) string { return strings.TrimSpace(e.GetEqualFoldAttributeValue(attribute)) }
	p = person{
		id: idOf(e, cmp.Or(a.ID, r.dialect.id)), name: cmp.Or(value(a.Name), value("displayName"), value("cn"), value("uid")),
		email: value(cmp.Or(a.Email, "mail")), phone: value(a.Phone), staffNumber: value(a.StaffNumber),
		badges: e.GetEqualFoldAttributeValues(a.Badge),
	}
	if p.id == "" {
		return p, cmp.Or(a.ID, r.dialect.id)
	}
	if p.status, unreadable = r.dialect.status(e); p.disabled {
		return p, ""
	}
	return p, unreadable
}

// and joins two filters, of which the second may be empty.
func and(filter, narrower string) string { return "(&" + filter + narrower + ")" }
