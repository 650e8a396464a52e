package transfer

import (
	"cmp"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// mergeLockdowns sets lockdowns, and never lifts one.
func (m *merger) mergeLockdowns() error {
	entries := m.doc.Lists[decision.KindLockdown]
	records, err := m.listByOwnID(m.ledgers[decision.KindLockdown], entries)
	if err != nil {
		return err
	}
	for i, record := range records {
		if err := m.mergeLockdown(record.(*decision.Lockdown), &entries[i]); err != nil {
			return err
		}
	}
	return nil
}

func (m *merger) mergeLockdown(l *decision.Lockdown, e *policyfile.Entry) error {
	doorGroup := l.DoorGroup
	switch given, now := time.Time(policyfile.Value[policyfile.Instant](e, schema.Lockdowns.Field("time"))), time.Now().UTC(); {
	case given.IsZero() && !l.Active, given.After(now) && !l.Active:
		// A time in the future would outrank every attempt to lift it.
		*l = decision.Lockdown{DoorGroup: doorGroup, Active: true, Time: now}
	case given.After(l.Time) && !given.After(now):
		*l = decision.Lockdown{DoorGroup: doorGroup, Active: true, Time: given.UTC()}
	case !l.Active, !given.IsZero() && given.Before(l.Time):
		m.plan.Notes = append(m.plan.Notes, m.options.Locale.T("%s:%d: this lockdown is left out, because it has been lifted or set again since", e.At.File, e.At.Line))
		return nil
	}
	ordered := l.Time
	if err := m.setFields(schema.Lockdowns.Kind, l, e); err != nil {
		return err
	}
	l.Time = ordered
	if before, _ := m.before.Lockdown(doorGroup); before.Active && !slices.Equal(slices.Sorted(slices.Values(before.Exempt)), slices.Sorted(slices.Values(l.Exempt))) {
		m.plan.Notes = append(m.plan.Notes, m.options.Locale.T("%s:%d: this replaces the exempt groups of a lockdown that is already ordered", e.At.File, e.At.Line))
	}
	return nil
}

// checkLockdownsHold refuses to move a door out from under a lockdown.
func (m *merger) checkLockdownsHold() error {
	door, freed := m.plan.After.DoorFreedSince(m.before)
	if !freed {
		return nil
	}
	at := cmp.Or(m.origin(schema.Doors.Ref(&door)), m.source())
	return at.Wrap(locale.Errorf("this would take door %q out of a lockdown (lift the lockdown first)", door.Name))
}
