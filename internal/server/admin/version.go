package admin

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// IfVersion returns the edit, to be refused with [etag.ErrStale] unless the one
// record that it changes or deletes is still as its author saw it. That is checked
// in the edit's own transaction. An edit that adds has nothing to check.
//
// The version of a record is [etag.Of] what [Get] returns. The types that add to a
// record have a method Version.
func (e Edit) IfVersion(seen etag.Tag) Edit {
	if seen == "" || e.operation == authz.Create {
		return e
	}
	write := e.write
	e.write = func(d *draft) error {
		if err := write(d); err != nil {
			return err
		}
		refs := slices.AppendSeq(slices.Clone(d.change.Delete), d.change.Put.Refs())
		if len(refs) != 1 {
			return errNoVersion()
		}
		current, err := d.versions(refs[0])
		if err != nil {
			return err
		}
		return seen.Check(current...)
	}
	return e
}

func errNoVersion() error {
	return invalid("this change is not to one record that has a version (leave the version out)")
}

// versions returns the tags under which the principal may have seen a record as it is now.
func (v view) versions(ref decision.Ref) ([]etag.Tag, error) {
	if ref.Kind == decision.KindCabinet {
		return []etag.Tag{v.cabinet(ref.ID).Version()}, nil
	}
	kind, err := schema.Of(ref.Kind)
	if err != nil || kind.Scope == schema.Operated {
		return nil, errNoVersion()
	}
	record, ok := kind.Find(v.policy, ref.ID)
	if _, err := found(record, ok && v.canView(kind, record), ref); err != nil {
		return nil, err
	}
	if person, ok := record.(*decision.Person); ok {
		shown := v.showPerson(*person)
		return []etag.Tag{shown.Version(), shown.DetailsVersion()}, nil
	}
	v.hide(kind, record)
	return []etag.Tag{etag.Of(record)}, nil
}

// Version is for [Edit.IfVersion]. It leaves out the blocks, which are records of their own.
func (p Person) Version() etag.Tag {
	p.Badges = listOf(slices.Values(p.Badges), all, func(b Badge) Badge { return Badge{Badge: b.Badge} })
	return etag.Of(p)
}

// DetailsVersion is [Person.Version] for an edit that sets neither badges nor
// PINs, and so need not mind a change of those.
func (p Person) DetailsVersion() etag.Tag {
	p.Badges, p.HasPIN, p.HasDuressPIN = nil, false, false
	return etag.Of([]Person{p}) // never the Version of someone without either
}

// Version is for [Edit.IfVersion]. It leaves out the door's state.
func (d Door) Version() etag.Tag {
	var record decision.Door
	schema.Assign(&record, d)
	return etag.Of(record)
}

// Version is for [Edit.IfVersion]. It leaves out the slots.
func (c Cabinet) Version() etag.Tag { return etag.Of([]string{c.ID, c.Name}) }

// Version is for [Edit.IfVersion]. It leaves out where the key is.
func (k Key) Version() etag.Tag { return etag.Of(k.Record) }

// Version is for [Edit.IfVersion]. It leaves out the names, which belong to other records.
func (r Rule) Version() etag.Tag { return etag.Of(r.Rule) }
