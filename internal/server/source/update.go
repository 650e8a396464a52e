package source

import (
	"context"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/internal/server/authz"
)

// Batch is a change to a few of a directory's people and groups. The rest stay as they are.
type Batch struct {
	// People replace what was supplied of them before. Nil Groups keep their memberships.
	People []Person
	Groups []Group
	// DropPeople are the external ids of people to disable, which never waits.
	// A [Reader] finds them no more.
	DropPeople []string
	// DropGroups are those of groups that lose the members whom the source gave them.
	// The site keeps the groups, and their rules.
	DropGroups []string
}

// Update makes the batch that work returns. What work reads stays true until then, on
// all servers, for it is called again otherwise. Its error is returned as it is.
//
// The first refusal is returned as the error. The batch's other entries are made all
// the same, and so is an explicit disable in the refused one.
func (s *Service) Update(ctx context.Context, who authz.Principal, name string, kind Kind, work func(*Reader) (Batch, error)) (Result, error) {
	if err := needRun(who); err != nil {
		return Result{}, err
	}
	var last *run
	result, err := s.execute(ctx, who, name, kind, Options{}, func(r *run) error {
		last = r
		batch, err := work(&Reader{s.store.DB(), r.source.id, who})
		if err != nil {
			return err
		}
		return r.loadBatch(ctx, batch)
	})
	if err == nil {
		err = last.refusal
	}
	return result, err
}

func (r *run) loadBatch(ctx context.Context, batch Batch) error {
	ids := slices.Clone(batch.DropPeople)
	for _, p := range batch.People {
		ids = append(ids, p.id())
	}
	for _, g := range batch.Groups {
		ids = slices.Concat(ids, valueOf(g.Members), g.Joining, g.Leaving)
	}
	links, err := readLinksByID(ctx, r.store.DB(), r.source.id, without(ids, func(id string) bool { return !isID(id) }))
	if err != nil {
		return err
	}
	r.planned = byID(links)
	if err := r.addSupplied(batch.People, batch.Groups); err != nil {
		return err
	}
	for _, id := range batch.DropPeople {
		if _, known := r.planned[id]; known && r.listed[id] == nil {
			r.add(&entry{verb: drop, id: id})
		}
	}
	for _, g := range batch.Groups {
		if err := r.setMembers(ctx, g); err != nil {
			return err
		}
	}
	for _, id := range without(batch.DropGroups, func(id string) bool { return !isID(id) }) {
		r.groups = append(r.groups, &groupEntry{verb: drop, id: id})
		if err := r.setMembers(ctx, Group{ExternalID: id, Members: new([]string)}); err != nil {
			return err
		}
	}
	return r.loadGroups(ctx)
}

// setMembers adds entries for the people who join or leave a group. It passes over ids
// that the source does not have.
func (r *run) setMembers(ctx context.Context, g Group) (err error) {
	var present []link
	if g.Members != nil {
		if present, err = readLinks(ctx, r.store.DB(), `WHERE `+stillListed+withKey, r.source.id, groupDigest(g.ExternalID)); err != nil {
			return err
		}
	}
	group, joins := g.ExternalID, map[string]bool{}
	for _, id := range slices.Concat(valueOf(g.Members), g.Joining) {
		joins[id] = true
	}
	for _, id := range g.Leaving {
		joins[id] = false
	}
	for _, l := range present {
		if r.planned[l.id] = l; joins[l.id] && r.listed[l.id] == nil {
			delete(joins, l.id)
		} else if !joins[l.id] {
			joins[l.id] = false
		}
	}
	for _, id := range slices.Sorted(maps.Keys(joins)) {
		if l, known := r.planned[id]; r.listed[id] == nil && known && l.isListed() {
			if err := r.addStored(l); err != nil {
				return err
			}
		}
		if e := r.listed[id]; e != nil && e.verb == supply {
			groups := without(valueOf(e.said.Groups), func(g string) bool { return g == group })
			if joins[id] {
				groups = append(groups, group)
			}
			e.said.Groups = new(sortedSet(groups))
		}
	}
	return nil
}

// addStored adds an entry that repeats what the source last said.
func (r *run) addStored(l link) error {
	said, err := decode[statement](l.said)
	r.planned[l.id] = l
	r.add(&entry{id: l.id, key: l.key, document: l.document, said: said})
	return err
}
