package transfer

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
)

func (m *merger) mergeLinks() error {
	key := func(ref policyfile.Ref) (decision.KeyID, error) {
		if !m.keys.exists(keyID(ref.Name)) {
			return "", fmt.Errorf("there is no key %q", ref.Name)
		}
		return keyID(ref.Name), nil
	}
	badge := func(ref policyfile.Ref) (decision.Badge, error) { return decision.ParseBadge(ref.Name) }
	return cmp.Or(
		link(m, m.doc.PersonLinks, m.people.ledger, m.people.resolve, m.groups.resolve, personGroups),
		link(m, m.doc.BadgeLinks, m.people.ledger, m.people.resolve, badge, personBadges),
		link(m, m.doc.DoorLinks, m.doors.ledger, m.doors.resolve, m.doorGroups.resolve, doorGroups),
		link(m, m.doc.KeyLinks, m.keys, key, m.keyGroups.resolve, keyGroups),
	)
}

func personGroups(p *decision.Person) *[]decision.GroupID { return &p.Groups }
func personBadges(p *decision.Person) *[]decision.Badge   { return &p.Badges }
func doorGroups(d *decision.Door) *[]decision.GroupID     { return &d.Groups }
func keyGroups(k *decision.Key) *[]decision.GroupID       { return &k.Groups }

// link adds each link's item to its owner's list. With pruning, the links are
// all that the lists keep.
func link[K, Item comparable, R any](
	m *merger, links []policyfile.Link, owners *ledger[K, R],
	owner func(policyfile.Ref) (K, error), item func(policyfile.Ref) (Item, error), list func(*R) *[]Item,
) error {
	linked := map[K][]Item{}
	for i := range links {
		l := &links[i]
		id, ownerErr := owner(l.Owner)
		added, itemErr := item(l.Item)
		if err := cmp.Or(ownerErr, itemErr); err != nil {
			return l.At.Wrap(err)
		}
		items := list(&owners.edit(id, &l.At).record)
		if len(*items) > maxListItems {
			return l.At.Wrap(errLongList)
		}
		if !slices.Contains(*items, added) {
			*items = append(*items, added)
		}
		if m.options.Prune {
			linked[id] = append(linked[id], added)
		}
	}
	if prunes(m, links) {
		dropItems(owners, list, func(id K, item Item) bool { return !slices.Contains(linked[id], item) })
	}
	return nil
}

// dropItems removes the unwanted items from one list of every record.
func dropItems[K, Item comparable, R any](owners *ledger[K, R], list func(*R) *[]Item, unwanted func(K, Item) bool) {
	var record R
	var id K
	for id, record = range owners.remaining() {
		drop := func(item Item) bool { return unwanted(id, item) }
		if items := *list(&record); slices.ContainsFunc(items, drop) {
			setList(list(&owners.edit(id, nil).record), slices.DeleteFunc(slices.Clone(items), drop))
		}
	}
}

// dropOrphans removes what only made sense with a pruned record: memberships,
// rules and reservations. A schedule or a parent that is still in use is not
// among them: the engine refuses that, because dropping it would change who gets in.
func (m *merger) dropOrphans() {
	if !m.options.Prune {
		return
	}
	dropMembers(m.people.ledger, personGroups, m.groups.deleted)
	dropMembers(m.doors.ledger, doorGroups, m.doorGroups.deleted)
	dropMembers(m.keys, keyGroups, m.keyGroups.deleted)
	dropMembers(m.conflicts.ledger, func(c *decision.KeyConflict) *[]decision.KeyID { return &c.Keys }, m.keys.deleted)
	for id, conflict := range m.conflicts.remaining() {
		if len(conflict.Keys) < 2 && !m.conflicts.listed(id) {
			m.conflicts.deleted[id] = true
		}
	}
	exempt := slices.DeleteFunc(slices.Clone(m.site.LockdownExempt), func(id decision.GroupID) bool { return m.groups.deleted[id] })
	setList(&m.site.LockdownExempt, exempt)
	m.rules.prune(func(r decision.Rule) bool {
		return m.groups.deleted[r.Group] || m.people.deleted[r.Person] || m.doorGroups.deleted[r.DoorGroup] || m.keyGroups.deleted[r.KeyGroup]
	})
	m.reservations.prune(func(r decision.Reservation) bool { return m.people.deleted[r.Person] || m.keys.deleted[r.Key] })
}

func dropMembers[K, Item comparable, R any](owners *ledger[K, R], list func(*R) *[]Item, deleted map[Item]bool) {
	if len(deleted) > 0 {
		dropItems(owners, list, func(_ K, item Item) bool { return deleted[item] })
	}
}
