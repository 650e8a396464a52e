package admin

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// checkLoginAddresses lets only someone who may set a login's password change its
// person's address, since a link that resets the password goes there. With single
// sign-on that holds without a login too: the address decides who gets one.
func (g guard) checkLoginAddresses(people []decision.Person, singleSignOn bool) error {
	return each(people, func(p decision.Person) error {
		stored, exists := g.policy.Person(p.ID)
		if !exists || stored.Email == p.Email {
			return nil
		}
		login, err := g.loginOf(p.ID)
		if err != nil || login.Person == 0 && !singleSignOn {
			return err
		}
		scope := g.who.Scope(authz.People, authz.Change)
		if g.who.Covers(g.policy, login) != nil || scope.GivenFromOutside(g.policy, stored) ||
			!scope.HoldsAll(g.policy, decision.KindGroup, g.departmentsOf(stored)) {
			return forbidden("%s", g.reader().Say(reason.New("login_address_needs_password", reason.Person("person", p.ID))))
		}
		return nil
	})
}
