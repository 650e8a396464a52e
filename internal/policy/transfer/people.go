package transfer

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
)

func (m *merger) mergePeople() error {
	entries := m.doc.People
	records, err := listByID(m.people.ledger, len(entries), func(i int) *policyfile.Entry { return &entries[i].Entry })
	if err != nil {
		return err
	}
	if err := m.recognise(entries, records); err != nil {
		return err
	}
	if err := m.doubtIDs(entries, records); err != nil {
		return err
	}
	for i := range entries {
		if err := m.mergePerson(records[i], &entries[i]); err != nil {
			return err
		}
		if (i+1)%progressStep == 0 {
			m.options.report("comparing people", i+1)
		}
	}
	if prunes(m, entries) {
		m.people.prune(nil)
	}
	return nil
}

func (m *merger) mergePerson(p *decision.Person, e *policyfile.Person) error {
	setText(&p.Name, e.Name)
	if p.Name == "" {
		if _, stored := m.before.Person(p.ID); !stored {
			return e.At.Wrap(errNoName)
		}
	}
	setText(&p.Email, e.Email)
	set(&p.Disabled, e.Disabled)
	set(&p.ValidFrom, e.ValidFrom)
	set(&p.ValidUntil, e.ValidUntil)
	set(&p.KeyLimit, e.KeyLimit)
	set(&p.ExtraTime, e.ExtraTime)
	if e.Badges != nil {
		badges, err := parseBadges(e)
		if err != nil {
			return err
		}
		m.warnOfBadges(e, p.Badges, badges)
		setList(&p.Badges, badges)
	}
	if err := mergePINs(p, e); err != nil {
		return err
	}
	groups := e.Groups
	if m.doc.ImpliedGroups && len(groups) > 0 && len(groups) <= maxListItems {
		groups = m.implyGroups(e)
	}
	return m.groups.setRefs(&p.Groups, groups, &e.At, "groups")
}

// warnOfBadges notes the new badges that will not work, up to a readable number.
func (m *merger) warnOfBadges(e *policyfile.Person, before, after []decision.Badge) {
	const maxNotes = 50
	for _, badge := range after {
		if warning := m.before.BadgeWarning(badge); warning != "" && !slices.Contains(before, badge) && len(m.plan.Notes) < maxNotes {
			m.plan.Notes = append(m.plan.Notes, fmt.Sprintf("%s:%d: %s", e.At.File, e.At.Line, warning))
		}
	}
}

var errNoName = errors.New("a new person needs a name")

func parseBadges(e *policyfile.Person) ([]decision.Badge, error) {
	if len(e.Badges) > maxListItems {
		return nil, e.At.Errorf("badges", "%w", errLongList)
	}
	badges := make([]decision.Badge, len(e.Badges))
	for i, text := range e.Badges {
		var err error
		if badges[i], err = decision.ParseBadge(text); err != nil {
			return nil, e.At.Errorf("badges", "%w", err)
		}
	}
	return badges, nil
}

func mergePINs(p *decision.Person, e *policyfile.Person) error {
	if err := setPIN(&p.PIN, e.PIN); err != nil {
		return e.At.Errorf("pin", "%w", err)
	}
	if err := setPIN(&p.DuressPIN, e.DuressPIN); err != nil {
		return e.At.Errorf("duress_pin", "%w", err)
	}
	if e.PIN != nil && p.DuressPIN.Matches(*e.PIN) || e.DuressPIN != nil && p.PIN.Matches(*e.DuressPIN) {
		return e.At.Errorf("duress_pin", "it must differ from the PIN")
	}
	return nil
}

// setPIN keeps a hash that already matches, since a new one would differ in its salt.
func setPIN(hash *decision.PINHash, pin *string) (err error) {
	switch {
	case pin == nil:
	case *pin == "":
		*hash = ""
	case !hash.Matches(*pin):
		*hash, err = decision.HashPIN(*pin)
	}
	return err
}

// implyGroups returns the groups in a cell of a plain list of people, and
// creates those that are new. A comma separates two groups unless it is part of
// a known group's name.
func (m *merger) implyGroups(e *policyfile.Person) []policyfile.Ref {
	refs := []policyfile.Ref{}
	for _, ref := range e.Groups {
		if ref.ID != 0 || m.groups.lookup(ref.Name) != nil {
			refs = append(refs, ref)
			continue
		}
		for name := range strings.SplitSeq(ref.Name, ",") {
			if name = clean(name); name == "" {
				continue
			}
			if m.groups.lookup(name) == nil {
				id := freshID(m.groups.ledger, m.next)
				m.groups.edit(id, &e.At).record.Name = name
				m.groups.index(id, name)
				m.plan.Notes = append(m.plan.Notes, fmt.Sprintf("%s:%d: group %q is new, and has no rules yet", e.At.File, e.At.Line, name))
			}
			refs = append(refs, policyfile.Ref{Name: name})
		}
	}
	return refs
}
