package decision

import "slices"

// lock is an active [Lockdown], ready for checks.
type lock struct {
	wholeSite bool
	doors     span
	exempt    []span
}

// compileLockdowns skips the lifted ones, which may outlive their groups.
func (c *catalogue) compileLockdowns() error {
	c.locks = nil
	always, err := c.groupTree.spans(c.site.LockdownExempt, c.site.ref())
	if err != nil {
		return err
	}
	for lockdown := range c.lockdowns.all() {
		if !lockdown.Active {
			continue
		}
		exempt, err := c.groupTree.spans(lockdown.Exempt, lockdown.ref())
		if err != nil {
			return err
		}
		l := lock{wholeSite: lockdown.DoorGroup == 0, exempt: append(exempt, always...)}
		if !l.wholeSite {
			n := c.doorTree.byID[lockdown.DoorGroup]
			if n == nil {
				return dangling(lockdown.ref(), c.doorTree.ref(lockdown.DoorGroup))
			}
			l.doors = n.span
		}
		c.locks = append(c.locks, l)
	}
	return nil
}

func (l *lock) covers(s side, groups []span) bool {
	return l.wholeSite || s == doorSide && slices.ContainsFunc(groups, func(g span) bool { return l.doors.holds(g.first) })
}

// lockedOut reports whether a door or key is under any lockdown from which the
// person is not exempt.
func (q *evaluator) lockedOut(groups []span) bool {
	for i := range q.catalogue.locks {
		if l := &q.catalogue.locks[i]; l.covers(q.side, groups) && !q.memberOfAny(l.exempt) {
			return true
		}
	}
	return false
}

func (q *evaluator) memberOfAny(groups []span) bool {
	within := func(id GroupID) bool {
		position := q.catalogue.groupTree.byID[id].first
		return slices.ContainsFunc(groups, func(g span) bool { return g.holds(position) })
	}
	for id := range q.person.groups() {
		if within(id) {
			return true
		}
	}
	for membership := range q.person.memberships.terms() {
		if within(GroupID(membership.id)) && q.clock.phase(membership.Validity) == Current {
			return true
		}
	}
	return false
}

// lockedDown reports whether any lockdown covers a door or key.
func (c *catalogue) lockedDown(s side, groups []span) bool {
	return slices.ContainsFunc(c.locks, func(l lock) bool { return l.covers(s, groups) })
}

// DoorLockedDown reports whether any lockdown covers the door, whoever is
// exempt from it. Every lockdown covers an unknown door, which could be in any group.
func (e *Engine) DoorLockedDown(id DoorID) bool {
	groups, known := e.doorTargets.byID[id]
	if !known {
		return len(e.locks) > 0
	}
	return e.lockedDown(doorSide, groups)
}

// SiteLockedDown reports whether the whole site, keys included, is locked down.
func (e *Engine) SiteLockedDown() bool { return e.lockedDown(keySide, nil) }

// DoorFreedSince returns a door that a lockdown covered in an earlier engine and
// none covers in this one, if there is such a door.
func (e *Engine) DoorFreedSince(before *Engine) (Door, bool) {
	for door := range e.Doors() {
		if before.DoorLockedDown(door.ID) && !e.DoorLockedDown(door.ID) {
			return door, true
		}
	}
	return Door{}, false
}
