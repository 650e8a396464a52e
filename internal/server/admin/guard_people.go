package admin

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// needRightToBlock lets a department block the badges of all its people, stronger ones
// too, because a lost badge cannot wait.
func (g guard) needRightToBlock(badge decision.Badge) error {
	if !g.personInScope(authz.People, authz.Operate, g.policy.Identify(badge).Person) {
		return outOfScope(authz.People, authz.Operate, locale.T("the badge"))
	}
	return nil
}

func (g guard) needRightToUnblock(badge decision.Badge) error {
	if err := g.needRightToBlock(badge); err != nil {
		return err
	}
	owner, _ := g.policy.Person(g.policy.Identify(badge).Person)
	return g.refuseStronger(authz.Operate, owner)
}

// refuseStronger refuses to let the principal control a person who has something
// that the principal could not have given them: a badge or PIN of one's own
// choosing on such a person would be a way to get it.
func (g guard) refuseStronger(op authz.Operation, p decision.Person) error {
	other, err := g.loginOf(p.ID)
	if err != nil {
		return err
	}
	if err := g.who.Covers(g.policy, other); err != nil {
		return forbidden("%s has a stronger login than yours: %w (ask someone who holds their roles)", g.reader().PersonName(p.ID), err)
	}
	if g.who.Scope(authz.People, op).GivenFromOutside(g.policy, p) {
		return forbidden("%s also has access from outside your department (ask someone whose scope holds that too)", g.reader().PersonName(p.ID))
	}
	return nil
}
