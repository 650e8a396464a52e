package analysis

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// keyBypasses has a finding for each deny, door and key.
func (m *model) keyBypasses(ctx context.Context) (findings []Finding, _ error) {
	if len(m.locks.keysTo) == 0 {
		return nil, nil
	}
	placeOf := map[Target]*place{}
	for _, p := range m.allPlaces {
		for _, member := range p.members {
			placeOf[member] = p
		}
	}
	dates := newClassifier(m.engine, m.rules, m.timeline.now)
	for _, deny := range m.rules {
		if deny.Effect != decision.Deny {
			continue
		}
		for _, doors := range m.places[objectOf(deny)] {
			allows := map[*place]decision.RuleID{}
			for _, door := range doors.members {
				for _, key := range m.locks.KeysTo(door.Door) {
					keys := placeOf[Target{Key: key}]
					if _, known := allows[keys]; !known && ctx.Err() == nil {
						allows[keys] = m.bypassingAllow(deny, doors, keys, dates)
					}
					if allows[keys] != 0 {
						findings = append(findings, m.keyBypass(deny, allows[keys], door.Door, key))
					}
				}
			}
		}
	}
	return findings, ctx.Err()
}

// bypassingAllow returns a rule that gives the keys to someone at a time when the
// deny refuses them the doors, or zero.
func (m *model) bypassingAllow(deny decision.Rule, doors, keys *place, dates *classifier) decision.RuleID {
	for _, c := range m.cohortsOf(deny) {
		if !c.meets(keys.requires) {
			continue
		}
		for _, at := range m.timeline.moments(dates.appendEdges(nil, c.person)) {
			door := doors.check(m.engine, c.person.ID, at)
			if door.Reason != decision.ReasonDenied || door.Rule != deny.ID {
				continue
			}
			if key := keys.check(m.engine, c.person.ID, at); key.Granted {
				return key.Rule
			}
		}
	}
	return 0
}

func (m *model) keyBypass(deny decision.Rule, allowID decision.RuleID, doorID decision.DoorID, key decision.KeyID) Finding {
	allow, _ := m.engine.Rule(allowID)
	door, _ := m.original.Door(doorID)
	return Finding{
		Kind: KeyBypass, Rules: []decision.RuleID{allow.ID, deny.ID}, Target: Target{Door: doorID, Key: key},
		Message: m.locale.T("key %q opens door %q for people who are denied it: %s, but %s (deny them the key too)",
			key, door.Name, m.describe(deny), m.describe(allow)),
	}
}

// withoutMetalLocks drops the findings that hold only for badges: that nobody can open
// a door to which someone may take a key, and that a deny which a key gets round could go.
func (m *model) withoutMetalLocks(findings []Finding) []Finding {
	bypassed, untaken := map[decision.RuleID]bool{}, map[decision.KeyID]bool{}
	for _, f := range findings {
		if f.Kind == KeyBypass {
			bypassed[f.Rules[1]] = true
		} else if f.Kind == Unreachable && f.Key != "" {
			untaken[f.Key] = true
		}
	}
	return slices.DeleteFunc(findings, func(f Finding) bool {
		return f.Kind == NoEffect && bypassed[f.Rules[0]] ||
			f.Kind == Unreachable && slices.ContainsFunc(m.locks.KeysTo(f.Door), func(key decision.KeyID) bool { return !untaken[key] })
	})
}
