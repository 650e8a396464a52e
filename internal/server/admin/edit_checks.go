package admin

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// checkAddresses refuses a faulty e-mail address, unless it is the stored one: that
// must not stand in the way of disabling its owner.
func (d *draft) checkAddresses() error {
	if d.result.Counts != nil {
		return nil // an import has checked its own, and named the line
	}
	return each(d.change.Put.People, func(p decision.Person) error {
		if stored, _ := d.policy.Person(p.ID); p.Email == "" || p.Email == stored.Email || schema.IsAddress(p.Email) {
			return nil
		}
		return message.NewError(errkind.ErrInvalid, reason.New("faulty_address", reason.Text("address", p.Email)))
	})
}

// checkNoneLost keeps a department from taking the last group from a person, door or
// key. That would be in no department, so they could not undo it.
func (v view) checkNoneLost(change decision.Change) error {
	for _, kind := range schema.All() {
		if kind.Scope != schema.Member || v.who.CanEverywhere(authz.Function(kind.Function), authz.Change) {
			continue
		}
		for record := range kind.Listed(&change.Put) {
			ref := kind.Ref(record)
			if len(v.placesOf(kind, record)) == 0 && len(v.placesOf(kind, v.storedOrEmpty(kind, ref.ID))) > 0 {
				return conflict("%s", v.reader().Say(reason.New("last_group", reason.Record("record", ref, ""))))
			}
		}
	}
	return nil
}
