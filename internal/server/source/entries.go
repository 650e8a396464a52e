package source

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision/reason"
)

// This file turns what a source lists into the entries of a run.

func (r *run) loadList(ctx context.Context, list List) error {
	r.whole, r.mapping, r.faults = true, list.Mapping, slices.Clone(list.Faults)
	links, err := readLinks(ctx, r.store.DB(), `WHERE source = $1`, r.source.id)
	if err != nil {
		return err
	}
	r.planned = byID(links)
	formerIDs := r.followNewIDs(list.People)
	if err := r.addSupplied(list.People, list.Groups); err != nil {
		return err
	}
	for id, former := range formerIDs {
		r.listed[id].formerID, r.listed[former] = former, r.listed[id]
	}
	slices.SortFunc(links, func(a, b link) int { return cmp.Or(cmp.Compare(a.person, b.person), cmp.Compare(a.id, b.id)) })
	for _, l := range links {
		switch {
		case r.listed[l.id] != nil:
		case list.Missing == Disable && (!l.dropped || l.waits != ""):
			r.add(&entry{verb: drop, id: l.id})
		case l.waits != "":
			r.add(&entry{verb: withdraw, id: l.id})
		}
	}
	if err := r.loadGroups(ctx); err != nil {
		return err
	}
	supplied := map[string]bool{}
	for _, g := range r.groups {
		supplied[g.id] = true
	}
	for _, id := range slices.Sorted(maps.Keys(r.knownGroups)) {
		if r.knownGroups[id].waits != "" && !supplied[id] {
			r.groups = append(r.groups, &groupEntry{verb: withdraw, id: id})
		}
	}
	return nil
}

// followNewIDs finds the people whom a sheet knew by their address, and now gives an id.
// It plans on their links under that id, and returns the address for each.
func (r *run) followNewIDs(people []Person) map[string]string {
	if r.source.kind.isDirectory() {
		return nil
	}
	formerIDs, ids := map[string]string{}, map[string]bool{}
	for _, p := range people {
		ids[p.id()] = true
	}
	for _, p := range people {
		address := foldAddress(valueOf(p.Email))
		if l := r.planned[address]; l.person != 0 && !l.dropped && !ids[address] && r.planned[p.id()] == (link{}) {
			delete(r.planned, address)
			l.id = p.id()
			r.planned[l.id], formerIDs[l.id] = l, address
		}
	}
	return formerIDs
}

func (r *run) add(e *entry) { r.people, r.listed[e.id] = append(r.people, e), e }

// addSupplied makes the entries for people and groups. It needs the people's links.
func (r *run) addSupplied(people []Person, groups []Group) error {
	for _, p := range people {
		if err := r.tolerate(r.addPerson(p)); err != nil {
			return err
		}
	}
	seen := map[string]bool{}
	for _, g := range groups {
		err := g.check()
		if err == nil && !seen[g.ExternalID] {
			seen[g.ExternalID] = true
			r.groups = append(r.groups, &groupEntry{id: g.ExternalID, name: g.Name, document: string(g.Document)})
		}
		if err := r.tolerate(err); err != nil {
			return err
		}
	}
	return nil
}

// tolerate turns the refusal of one entry of a directory's list into a fault.
func (r *run) tolerate(err error) error {
	if err == nil || !r.whole || !r.source.kind.isDirectory() || !isRefusal(err) {
		return err
	}
	r.faults = append(r.faults, refusedBecause(err))
	return nil
}

func (r *run) addPerson(p Person) error {
	id := p.id()
	l := r.planned[id]
	last, err := decode[statement](l.said)
	if err != nil {
		return err
	}
	where := cmp.Or(p.Where, id)
	e := &entry{id: id, where: p.Where, key: joinKeys(p.Keys), readFaults: p.faults, document: string(p.Document)}
	if e.said, err = p.statement(last); err != nil {
		err = fmt.Errorf("%s: %w", where, err)
	}
	if e.said.Groups == nil && !r.whole && !l.dropped {
		e.said.Groups = last.Groups
	}
	err = cmp.Or(p.check(r.who), err)
	first := r.listed[id]
	switch {
	case err != nil:
	case first != nil:
		err = invalid(reason.New("source_id_twice", reason.Text("where", where), reason.Text("first", cmp.Or(first.where, id))))
	case l.person == 0 && valueOf(e.said.Name) == "":
		err = invalid(reason.New("source_no_name", reason.Text("where", where)))
	}
	// Someone whose entry cannot be used has not left, unless it says so.
	if e.endOnly = err != nil; first == nil && (err == nil || l.person != 0) {
		if e.endOnly && !e.said.ends(r.today) {
			e.said = statement{}
		}
		r.add(e)
	}
	return err
}

// loadGroups reads the links of the groups that the entries name, and of those that
// wait. It adds an entry for each group that a sheet names.
func (r *run) loadGroups(ctx context.Context) error {
	named := map[string]bool{}
	for _, e := range r.people {
		for _, id := range valueOf(e.said.Groups) {
			named[id] = true
		}
	}
	for _, g := range r.groups {
		delete(named, g.id)
	}
	ids := slices.Sorted(maps.Keys(named))
	for _, g := range r.groups {
		ids = append(ids, g.id)
	}
	if !r.source.kind.isDirectory() {
		for _, name := range ids[:len(named)] {
			r.groups = append(r.groups, &groupEntry{id: name, name: name})
		}
	}
	links, err := readGroupLinksByID(ctx, r.store.DB(), r.source.id, ids)
	if err != nil {
		return err
	}
	waiting, err := readGroupLinks(ctx, r.store.DB(), `WHERE source = $1 AND waits <> ''`, r.source.id)
	for _, l := range slices.Concat(links, waiting) {
		r.knownGroups[l.id] = l
	}
	return err
}
