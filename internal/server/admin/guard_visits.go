package admin

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// departmentsOf is [view.groupsOf] together with the groups of a visit.
func (v view) departmentsOf(p decision.Person) []decision.GroupID {
	visit, _ := v.policy.Visit(p.ID)
	if p.ID == v.newVisit.Person {
		visit = v.newVisit
	}
	if len(visit.Groups) == 0 {
		return v.groupsOf(p)
	}
	return slices.Concat(v.groupsOf(p), visit.Groups)
}

func putsVisit(change decision.Change, id decision.PersonID) bool {
	return slices.ContainsFunc(change.Put.Visits, func(v decision.Visit) bool { return v.Person == id })
}

// putVisit needs the visitor in the same change, and is judged with them.
func (g guard) putVisit(visit decision.Visit, change decision.Change) error {
	if !slices.ContainsFunc(change.Put.People, func(p decision.Person) bool { return p.ID == visit.Person }) {
		return forbidden("a %s cannot be added or changed", decision.Ref{Kind: schema.Visits.Name})
	}
	return nil
}

// putVisitor judges a change to a stored visitor. Ending a visit is like blocking a
// badge: their department may, even if another has given them more.
func (g guard) putVisitor(p decision.Person, change decision.Change) error {
	old, _ := g.policy.Person(p.ID)
	visit, _ := g.policy.Visit(p.ID)
	onlyDisables := p.Disabled && !slices.ContainsFunc(schema.People.Fields, func(f *schema.Field) bool {
		return f.Name != "disabled" && !f.Equal(&old, &p)
	})
	switch withVisit := putsVisit(change, p.ID); {
	case withVisit && onlyDisables:
		return g.needRightToEnd(p.ID)
	case !withVisit && old.Validity() != p.Validity():
		return message.NewError(errkind.ErrConflict, reason.New("visit_sets_dates"))
	case !visit.Ended.IsZero() && !p.Disabled:
		return message.NewError(errkind.ErrConflict, reason.New("visit_was_ended"))
	case old.Email != p.Email: // the next pass goes there
		if err := g.refuseStronger(authz.Change, old); err != nil {
			return err
		}
	}
	return g.put(schema.People.Kind, &p)
}

func (g guard) needRightToEnd(id decision.PersonID) error {
	if !g.personInScope(authz.People, authz.Operate, id) {
		return outOfScope(authz.People, authz.Operate, locale.T("the visitor"))
	}
	login, err := g.loginOf(id)
	if err != nil || g.who.Covers(g.policy, login) == nil {
		return err
	}
	visitor, _ := g.policy.Person(id)
	return g.refuseStronger(authz.Operate, visitor)
}

// movesPass reports whether a change moves no more than the end of a code, with its visit.
func movesPass(old, code decision.Code, change decision.Change) bool {
	old.ValidUntil = code.ValidUntil
	return old == code && !code.Revoked && putsVisit(change, code.Person)
}
