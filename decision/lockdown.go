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
func (c *catalogue) lockedOut(p *profile, s side, groups []span) bool {
	for i := range c.locks {
		if l := &c.locks[i]; l.covers(s, groups) && !c.memberOfAny(p, l.exempt) {
			return true
		}
	}
	return false
}

func (c *catalogue) memberOfAny(p *profile, groups []span) bool {
	for id := range p.groups() {
		position := c.groupTree.byID[id].first
		if slices.ContainsFunc(groups, func(g span) bool { return g.holds(position) }) {
			return true
		}
	}
	return false
}

// DoorLockedDown reports whether any lockdown covers the door, whoever is
// exempt from it. Every lockdown covers an unknown door, which could be in any group.
func (e *Engine) DoorLockedDown(id DoorID) bool {
	groups, known := e.doorTargets.byID[id]
	if !known {
		return len(e.locks) > 0
	}
	return e.lockedOut(&profile{}, doorSide, groups)
}

// SiteLockedDown reports whether the whole site, keys included, is locked down.
func (e *Engine) SiteLockedDown() bool { return e.lockedOut(&profile{}, keySide, nil) }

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
