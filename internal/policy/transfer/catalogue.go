package transfer

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/policyfile"
)

func (m *merger) mergeSite() error {
	given, site := &m.doc.Site, &m.site
	// Spelling out a default is no change.
	if given.Timezone != nil && cmp.Or(clean(*given.Timezone), "UTC") != cmp.Or(site.Timezone, "UTC") {
		site.Timezone = clean(*given.Timezone)
		if _, err := decision.New(decision.Policy{Site: &decision.Site{Timezone: site.Timezone}}); err != nil {
			return given.At.Errorf("timezone", "%w", errors.Unwrap(err))
		}
	}
	resolution := site.Resolution
	if given.Resolution != nil {
		resolution = decision.Resolution(fold(*given.Resolution))
		if !knownResolution(resolution) {
			return given.At.Errorf("resolution", "%q is neither nearest nor flat", *given.Resolution)
		}
	}
	if resolution = cmp.Or(m.options.Resolution, resolution, decision.Nearest); resolution != cmp.Or(site.Resolution, decision.Nearest) {
		site.Resolution = resolution
	}
	set(&site.KeyLimit, given.KeyLimit)
	set(&site.OverdueBlocks, given.OverdueBlocks)
	return m.groups.setRefs(&site.LockdownExempt, given.LockdownExempt, &given.At, "lockdown_exempt")
}

func knownResolution(r decision.Resolution) bool {
	return r == "" || r == decision.Nearest || r == decision.Flat
}

func (m *merger) mergeSchedules() error {
	entries := m.doc.Schedules
	records, err := m.schedules.listNamed(len(entries), func(i int) *policyfile.Named { return &entries[i].Named }, m.next)
	if err != nil {
		return err
	}
	for i, e := range entries {
		schedule := records[i]
		if e.Weekly != nil {
			if schedule.Weekly, err = periods(e.Weekly); err != nil {
				return err
			}
		}
		if len(e.Except) > maxListItems {
			return e.At.Errorf("except", "%w", errLongList)
		}
		if e.Except != nil {
			schedule.Except = append([]decision.Date(nil), e.Except...)
		}
	}
	if prunes(m, entries) {
		m.schedules.prune(nil)
	}
	return nil
}

func periods(entries []policyfile.Period) (list []decision.Period, err error) {
	for _, e := range entries {
		if len(e.Days) == 0 || e.From == nil || e.To == nil {
			return nil, e.At.Wrap(errors.New(`a period needs "days", "from" and "to"`))
		}
		period := decision.Period{From: *e.From, To: *e.To}
		for _, run := range e.Days {
			setList(&period.Days, slices.Concat(period.Days, run.List()))
		}
		list = append(list, period)
	}
	return list, nil
}

func (m *merger) mergeTrees() error {
	return cmp.Or(
		m.mergeTree(m.groups, m.doc.Groups),
		m.mergeTree(m.doorGroups, m.doc.DoorGroups),
		m.mergeTree(m.keyGroups, m.doc.KeyGroups),
	)
}

func (m *merger) mergeTree(tree *groupDirectory, entries []policyfile.Group) error {
	records, err := tree.listNamed(len(entries), func(i int) *policyfile.Named { return &entries[i].Named }, m.next)
	if err != nil {
		return err
	}
	if prunes(m, entries) {
		tree.prune(nil)
	}
	for i := range entries {
		if e := &entries[i]; e.Parent != nil {
			if err := tree.setRef(&records[i].Parent, *e.Parent, &e.At, "parent"); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *merger) mergeDoors() error {
	entries := m.doc.Doors
	records, err := m.doors.listNamed(len(entries), func(i int) *policyfile.Named { return &entries[i].Named }, m.next)
	if err != nil {
		return err
	}
	for i := range entries {
		e, door := &entries[i], records[i]
		setText(&door.Location, e.Location)
		if err := m.doorGroups.setRefs(&door.Groups, e.Groups, &e.At, "groups"); err != nil {
			return err
		}
	}
	if prunes(m, entries) {
		m.doors.prune(nil)
	}
	return nil
}

func (m *merger) mergeKeys() error {
	for i := range m.doc.Keys {
		e := &m.doc.Keys[i]
		key, err := m.keys.list(keyID(e.ID), &e.At)
		if err != nil {
			return err
		}
		if err := m.mergeKey(key, e); err != nil {
			return err
		}
	}
	if prunes(m, m.doc.Keys) {
		m.keys.prune(nil)
	}
	return nil
}

func keyID(text string) decision.KeyID { return decision.KeyID(strings.TrimSpace(text)) }

func (m *merger) mergeKey(key *decision.Key, e *policyfile.Key) error {
	setText(&key.Label, e.Label)
	setText(&key.Category, e.Category)
	setText(&key.Cabinet, e.Cabinet)
	set(&key.Slot, e.Slot)
	set(&key.DueAfter, e.DueAfter)
	set(&key.PeopleNeeded, e.PeopleNeeded)
	if e.Tag != nil {
		key.Tag = strings.ToUpper(clean(*e.Tag))
	}
	if e.DueAt != nil {
		key.DueAt = nil
		if *e.DueAt != "" {
			due, err := decision.ParseTimeOfDay(*e.DueAt)
			if err != nil {
				return e.At.Errorf("due_at", "%w", err)
			}
			key.DueAt = &due
		}
	}
	return m.keyGroups.setRefs(&key.Groups, e.Groups, &e.At, "groups")
}

func (m *merger) mergeConflicts() error {
	entries := m.doc.KeyConflicts
	records, err := m.conflicts.listNamed(len(entries), func(i int) *policyfile.Named { return &entries[i].Named }, m.next)
	if err != nil {
		return err
	}
	for i, e := range entries {
		if len(e.Keys) > maxListItems {
			return e.At.Errorf("keys", "%w", errLongList)
		}
		var keys []decision.KeyID
		for _, key := range e.Keys {
			if keys = append(keys, keyID(key)); !m.keys.exists(keyID(key)) {
				return e.At.Errorf("keys", "there is no key %q", key)
			}
		}
		if e.Keys != nil {
			setList(&records[i].Keys, keys)
		}
	}
	if prunes(m, entries) {
		m.conflicts.prune(nil)
	}
	return nil
}
