package transfer

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Blocks and lockdowns are set by an import but never lifted, not even by
// pruning: the file may be older than the loss or the emergency.

func (m *merger) mergeBlocks() error {
	for i := range m.doc.Blocks {
		e := &m.doc.Blocks[i]
		badge, err := decision.ParseBadge(e.Badge)
		if err != nil {
			return e.At.Errorf("badge", "%w", err)
		}
		block, err := m.blocks.list(badge, &e.At)
		if err != nil {
			return err
		}
		setText(&block.Reason, e.Reason)
	}
	return nil
}

func (m *merger) mergeLockdowns() error {
	for i := range m.doc.Lockdowns {
		if err := m.mergeLockdown(&m.doc.Lockdowns[i]); err != nil {
			return err
		}
	}
	return nil
}

func (m *merger) mergeLockdown(e *policyfile.Lockdown) error {
	var doorGroup decision.GroupID
	if err := m.doorGroups.setRef(&doorGroup, e.DoorGroup, &e.At, "door_group"); err != nil {
		return err
	}
	l, err := m.lockdowns.list(doorGroup, &e.At)
	if err != nil {
		return err
	}
	switch given, now := time.Time(e.Time), time.Now().UTC(); {
	case given.IsZero() && !l.Active, given.After(now) && !l.Active:
		// A time in the future would outrank every attempt to lift it.
		*l = decision.Lockdown{DoorGroup: doorGroup, Active: true, Time: now}
	case given.After(l.Time) && !given.After(now):
		*l = decision.Lockdown{DoorGroup: doorGroup, Active: true, Time: given.UTC()}
	case !l.Active, !given.IsZero() && given.Before(l.Time):
		m.plan.Notes = append(m.plan.Notes, fmt.Sprintf("%s:%d: this lockdown is left out, because it has been lifted or set again since", e.At.File, e.At.Line))
		return nil
	}
	setText(&l.Reason, e.Reason)
	if err := m.groups.setRefs(&l.Exempt, e.Exempt, &e.At, "exempt"); err != nil {
		return err
	}
	if before, _ := m.before.Lockdown(doorGroup); before.Active && !slices.Equal(slices.Sorted(slices.Values(before.Exempt)), slices.Sorted(slices.Values(l.Exempt))) {
		m.plan.Notes = append(m.plan.Notes, fmt.Sprintf("%s:%d: this replaces the exempt groups of a lockdown that is already ordered", e.At.File, e.At.Line))
	}
	return nil
}

// checkLockdownsHold refuses to move a door out from under a lockdown.
func (m *merger) checkLockdownsHold() error {
	for door := range m.plan.After.Doors() {
		if m.before.DoorLockedDown(door.ID) && !m.plan.After.DoorLockedDown(door.ID) {
			at := cmp.Or(m.doors.origin(m.doors.ref(door.ID)), &yamlfile.Position{File: m.doc.At.File})
			return at.Wrap(fmt.Errorf("this would take door %q out of a lockdown (lift the lockdown first)", door.Name))
		}
	}
	return nil
}
