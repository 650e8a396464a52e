package transfer

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// ForceError refuses a prune that looks like a mistake. [Options.Force] allows it.
type ForceError struct {
	// Plan is what the import would do with force.
	Plan  *Plan
	cause error
}

func (e *ForceError) Error() string { return e.In(nil) }

// In returns the error's text in a language.
func (e *ForceError) In(l *locale.Locale) string {
	return l.T("%s (if that is meant, pass --force)", e.cause)
}

// prunedList is one list or table of a source, and what it is compared with.
type prunedList struct {
	name locale.Phrase
	// given says that the source has the list, and entries how long it is.
	given   bool
	entries int
	// removes says that the import removes something of the kind that the list holds,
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
			return m.doc.Site.At.Wrap(locale.Errorf("the list of %s is empty, so pruning would remove them all", list.name))
		case len(given) == 1 && !list.matches:
			return m.doc.Site.At.Wrap(locale.Errorf("the list matches none of the site's %s, so pruning would remove them all", list.name))
		}
	}
	return m.checkRequirementsStay()
}

func (m *merger) prunedLists() []prunedList {
	lists := []prunedList{m.doorRuleList(m.doc.DoorAllows, decision.Allow), m.doorRuleList(m.doc.DoorDenies, decision.Deny)}
	for _, kind := range schema.All() {
		l := m.ledgers[kind.Name]
		if !kind.NeverPruned {
			lists = append(lists, recordList(m.doc.Lists[kind.Name], l))
		}
		for _, f := range kind.Fields {
			lists = append(lists, linkList(m.doc.Links[f], l, f))
		}
	}
	return lists
}

func recordList(entries []policyfile.Entry, l *ledger) prunedList {
	list := prunedList{name: message.FieldName(l.kind.List), given: entries != nil, entries: len(entries), removes: len(l.deleted) > 0}
	for id, d := range l.drafts {
		if _, stored := l.stored(id); stored && d.listed {
			list.matches = true
			break
		}
	}
	return list
}

// doorRuleList is for a table that holds the rules of one effect on doors.
func (m *merger) doorRuleList(entries []policyfile.Entry, effect decision.Effect) prunedList {
	rules := m.ledgers[decision.KindRule]
	list := recordList(entries, rules)
	list.name, list.removes = locale.T("rules that allow doors"), false
	if effect == decision.Deny {
		list.name = locale.T("rules that deny doors")
	}
	for r := range m.before.Rules() {
		if rules.deleted[formatID(r.ID)] && r.Effect == effect && m.coversRule(r) && !r.AboutKeys() {
			list.removes = true
		}
	}
	return list
}

// linkList is for a table of links. Its rows always match, since an unknown name in one is an error.
func linkList(links []policyfile.Link, owners *ledger, items *schema.Field) prunedList {
	list := prunedList{name: locale.Verbatim(items.Name), given: links != nil, entries: len(links), matches: true}
	if !list.given || len(links) > 0 {
		return list
	}
	if items.Places {
		list.name = locale.T("%s in groups", message.FieldName(owners.kind.List))
		if owners.kind.Personal {
			list.name = message.FieldName("memberships")
		}
	}
	for id, d := range owners.drafts {
		if stored, ok := owners.stored(id); ok && len(items.IDs(stored)) > len(items.IDs(d.record)) {
			list.removes = true
		}
	}
	return list
}
