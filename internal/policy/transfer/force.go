package transfer

import (
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
)

// ForceError refuses a prune that looks like a mistake. [Options.Force] allows it.
type ForceError struct {
	// Plan is what the import would do with force.
	Plan  *Plan
	cause error
}

func (e *ForceError) Error() string { return e.cause.Error() + " (if that is meant, pass --force)" }

// prunedList is one list or table of a source, and what it is compared with.
type prunedList struct {
	name string
	// given says that the source has the list, and entries how long it is.
	given   bool
	entries int
	// removes says that the import removes something that the list speaks for,
	// and matches that an entry stands for a stored record.
	removes, matches bool
}

// checkPrune refuses to prune by a list that is empty, or by a lone list that
// matches no stored record. A failed export or the wrong sheet looks like that.
func (m *merger) checkPrune() error {
	if !m.options.Prune || m.options.Force {
		return nil
	}
	var given []prunedList
	for _, list := range m.prunedLists() {
		if list.given {
			given = append(given, list)
		}
	}
	for _, list := range given {
		switch {
		case !list.removes:
		case list.entries == 0:
			return m.doc.At.Wrap(fmt.Errorf("the list of %s is empty, so pruning would remove them all", list.name))
		case len(given) == 1 && !list.matches:
			return m.doc.At.Wrap(fmt.Errorf("the list matches none of the site's %s, so pruning would remove them all", list.name))
		}
	}
	return nil
}

func (m *merger) prunedLists() []prunedList {
	doc := m.doc
	return []prunedList{
		recordList(doc.People, m.people.ledger), recordList(doc.Groups, m.groups.ledger),
		recordList(doc.Doors, m.doors.ledger), recordList(doc.DoorGroups, m.doorGroups.ledger),
		recordList(doc.Keys, m.keys), recordList(doc.KeyGroups, m.keyGroups.ledger),
		recordList(doc.Schedules, m.schedules.ledger), recordList(doc.Rules, m.rules),
		recordList(doc.KeyConflicts, m.conflicts.ledger), recordList(doc.Reservations, m.reservations),
		m.doorRuleList(doc.DoorAllows, decision.Allow), m.doorRuleList(doc.DoorDenies, decision.Deny),
		linkList("memberships", doc.PersonLinks, m.people.ledger, personGroups),
		linkList("badges", doc.BadgeLinks, m.people.ledger, personBadges),
		linkList("doors in groups", doc.DoorLinks, m.doors.ledger, doorGroups),
		linkList("keys in groups", doc.KeyLinks, m.keys, keyGroups),
	}
}

func recordList[E any, K comparable, R any](entries []E, l *ledger[K, R]) prunedList {
	list := prunedList{name: plural(l.kind), given: entries != nil, entries: len(entries), removes: len(l.deleted) > 0}
	for id, d := range l.drafts {
		if _, stored := l.stored(id); stored && d.listed {
			list.matches = true
			break
		}
	}
	return list
}

// doorRuleList is for a table that holds the rules of one effect on doors.
func (m *merger) doorRuleList(entries []policyfile.Rule, effect decision.Effect) prunedList {
	list := recordList(entries, m.rules)
	list.name, list.removes = "rules that "+string(effect)+" doors", false
	for id := range m.rules.deleted {
		if r, _ := m.rules.stored(id); r.Effect == effect && m.speaksFor(r) && r.DoorGroup != 0 {
			list.removes = true
		}
	}
	return list
}

// linkList is for a table of links. Its rows always match, since a stranger in one is a fault.
func linkList[K comparable, R, Item any](name string, links []policyfile.Link, owners *ledger[K, R], items func(*R) *[]Item) prunedList {
	list := prunedList{name: name, given: links != nil, entries: len(links), matches: true}
	if !list.given || len(links) > 0 {
		return list
	}
	for id, d := range owners.drafts {
		stored, _ := owners.stored(id)
		list.removes = list.removes || len(*items(&stored)) > len(*items(&d.record))
	}
	return list
}
