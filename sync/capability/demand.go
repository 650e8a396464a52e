package capability

import (
	"bytes"
	"encoding/json"

	"github.com/keyward-project/keyward/decision"
)

// Demand is something new in an edit that only some gateways can honour.
type Demand struct {
	Needs Number
	// Gateway is the only gateway that it concerns, or empty for all.
	Gateway string
	Ref     decision.Ref
	// Field is named as in JSON. It is empty if the record's kind is what is new.
	Field string
}

// Excludes reports whether a gateway could not honour the edit.
func (d Demand) Excludes(g Gateway) bool {
	return g.Capability < d.Needs && (d.Gateway == "" || d.Gateway == g.Name)
}

// Demands returns what an edit asks of gateways, with one example for each
// number and gateway. The records are those that turn before into after.
//
// A value that its record already had is no demand, and neither is removing one.
// So a person can always be disabled, whatever else their record holds. Nor is the
// one door or key of a deny, which narrowing keeps just as it is meant, or a value that denies.
func (t *Table) Demands(records []decision.Record, before, after *decision.Engine) []Demand {
	if !t.Outgrows(First) {
		return nil
	}
	var demands []Demand
	noted := map[Demand]bool{}
	note := func(d declaration, ref decision.Ref, field string, isNew func(old []byte) bool) {
		demand := Demand{Needs: d.needs}
		if d.audience == oneGateway {
			demand.Gateway = ref.ID
		}
		if d.needs > First && !noted[demand] && isNew(before.Record(ref).Body) {
			noted[demand] = true
			demand.Ref, demand.Field = ref, field
			demands = append(demands, demand)
		}
	}
	for _, r := range records {
		if len(r.Body) == 0 || isRevokedCode(r) {
			continue
		}
		k, differs := t.kinds[r.Kind], func(old []byte) bool { return !bytes.Equal(old, r.Body) }
		note(k.declaration, r.Ref, "", differs)
		for _, f := range k.fields {
			switch value := f.valueIn(r.Body); {
			case value == nil, f.effect == plainDeny, (f.effect == namesDoor || f.effect == namesKey) && isDeny(r):
			case r.Kind == decision.KindRule: // the rest of a rule means nothing without the field
				note(f.declaration, r.Ref, f.name, differs)
			default:
				note(f.declaration, r.Ref, f.name, func(old []byte) bool { return adds(f.valueIn(old), value) })
			}
		}
		if schedule, has := scheduleOfAllow(r, after); has {
			note(declaration{needs: t.Needs(schedule)}, r.Ref, "schedule", differs)
		}
	}
	return demands
}

func isDeny(r decision.Record) bool {
	var rule decision.Rule
	return json.Unmarshal(r.Body, &rule) == nil && rule.Effect == decision.Deny
}

// isRevokedCode finds a record that asks nothing of a gateway which never had the code.
func isRevokedCode(r decision.Record) bool {
	var code decision.Code
	return r.Kind == decision.KindCode && json.Unmarshal(r.Body, &code) == nil && code.Revoked
}

// adds reports whether a value differs from the old one, by more than a list's lost members.
func adds(old, value []byte) bool {
	if !bytes.HasPrefix(value, []byte("[")) {
		return !bytes.Equal(old, value)
	}
	had := map[string]bool{}
	for _, member := range members(old) {
		had[string(member)] = true
	}
	for _, member := range members(value) {
		if !had[string(member)] {
			return true
		}
	}
	return false
}

func scheduleOfAllow(r decision.Record, policy *decision.Engine) (schedule decision.Record, has bool) {
	var rule decision.Rule
	if r.Kind != decision.KindRule || json.Unmarshal(r.Body, &rule) != nil || rule.Effect != decision.Allow || rule.Schedule == 0 {
		return schedule, false
	}
	return policy.Record(decision.NumberRef(decision.KindSchedule, rule.Schedule)), true
}
