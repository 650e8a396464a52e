package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	// maxUncounted is the most records that an edit changes without [event.PolicyImported].
	maxUncounted = 500
	// One edit gives so many records an entry each. Sharing entries would be cheaper,
	// but then nobody could be erased alone. Entries for additions are dropped first,
	// because nothing is lost: the values stay in the policy, and appear as Before in
	// the record's next entry.
	maxAdditions, maxAlterations = 20_000, 100_000
	// maxAudited keeps a value before and one after within [event.MaxPersonal],
	// even if escaping doubles both.
	maxAudited = event.MaxPersonal/4 - 256
)

// Audit records a change to something outside the policy. The subject, such as
// "role:3", is chained for good, so it names people by id. Before and after
// are stored as JSON in the erasable part, must hold no secret, and are nil for
// what did not or no longer exists.
func (tx *Tx) Audit(e event.Event, before, after any) error {
	was, errBefore := json.Marshal(before)
	is, errAfter := json.Marshal(after)
	if err := errors.Join(errBefore, errAfter); err != nil {
		return fmt.Errorf("audit %s: %w", e.Subject, err)
	}
	e.Before, e.After = audited(was), audited(is)
	tx.Record(e)
	return nil
}

func audited(body []byte) string {
	switch {
	case string(body) == "null":
		return ""
	case len(body) > maxAudited:
		return fmt.Sprintf(`{"too_large_to_record":%d}`, len(body))
	}
	return string(body)
}

// auditTrail gathers what one edit does to the records. A staged import keeps
// its counts as JSON from one commit to the next.
type auditTrail struct {
	listed      []event.Event
	Additions   int `json:"additions"`
	Alterations int `json:"alterations"`
	// Counts go by kind, and then by verb.
	Counts map[decision.Kind]map[string]int `json:"counts"`
}

// note reports whether a record differs from the stored body, and notes it if so.
func (a *auditTrail) note(r decision.Record, stored []byte) bool {
	verb := "changed"
	switch {
	case bytes.Equal(stored, r.Body):
		return false
	case len(stored) == 0:
		verb = "added"
	case len(r.Body) == 0:
		verb = "removed"
	}
	if a.Counts == nil {
		a.Counts = map[decision.Kind]map[string]int{}
	}
	if a.Counts[r.Kind] == nil {
		a.Counts[r.Kind] = map[string]int{}
	}
	a.Counts[r.Kind][verb]++
	seen, most := &a.Alterations, maxAlterations
	if len(stored) == 0 {
		seen, most = &a.Additions, maxAdditions
	}
	if *seen++; *seen <= most {
		a.listed = append(a.listed, recordEntry(r.Ref, verb, stored, r.Body))
	}
	return true
}

// summary returns the entry that follows those of a large edit's records, or none.
func (a *auditTrail) summary() []event.Event {
	total := a.Additions + a.Alterations
	if total <= maxUncounted {
		return nil
	}
	var parts []string
	for kind, verbs := range a.Counts {
		for verb, n := range verbs {
			parts = append(parts, fmt.Sprintf("%s: %d %s", decision.Ref{Kind: kind}, n, verb))
		}
	}
	slices.Sort(parts)
	count, kinds := reason.Number("count", total), reason.Text("kinds", strings.Join(parts, "; "))
	why := reason.New("policy_imported", count, kinds)
	if unlisted := max(a.Additions-maxAdditions, 0) + max(a.Alterations-maxAlterations, 0); unlisted > 0 {
		why = reason.New("policy_imported_partly_listed", count, kinds, reason.Number("unlisted", unlisted))
	}
	return []event.Event{{Type: event.PolicyImported, Subject: "policy", Message: why}}
}

// recordEntry describes a change so that the history of the person, key or door
// concerned shows it.
func recordEntry(ref decision.Ref, verb string, before, after []byte) event.Event {
	e := event.Event{Type: event.PolicyChanged, Code: verb}
	var about struct {
		ID     json.RawMessage
		Name   string
		Person decision.PersonID
		Key    decision.KeyID
	}
	for _, body := range [][]byte{before, after} {
		_ = json.Unmarshal(body, &about) // one of them may be empty
	}
	e.Person, e.Key = about.Person, about.Key
	switch ref.Kind {
	case decision.KindPerson:
		_ = json.Unmarshal(about.ID, &e.Person) // the engine has accepted it
	case decision.KindKey:
		e.Key = decision.KeyID(ref.ID)
	case decision.KindDoor:
		e.Door = about.Name
		_ = json.Unmarshal(about.ID, &e.DoorID) // the engine has accepted it
	case decision.KindBlock:
		e.Badge, ref.ID = decision.Badge(ref.ID), "" // its id is a personal value
	default:
	}
	e.Subject = strings.TrimSuffix(string(ref.Kind)+":"+ref.ID, ":")
	e.Message = reason.New("record_"+verb, reason.Record("record", ref, about.Name))
	// A kind without a descriptor may hold anything, so its values are left out.
	if kind, err := schema.Of(ref.Kind); err == nil {
		before, after = withoutPINs(kind, before, after)
		e.Before, e.After = audited(before), audited(after)
	}
	return e
}

// withoutPINs replaces the hashes in a record's two bodies with "set", or
// "changed", because a short PIN is soon guessed from its hash.
func withoutPINs(kind *schema.Kind, before, after []byte) (_, _ []byte) {
	var pins []string
	for _, f := range kind.Fields {
		if f.Type == schema.PIN {
			pins = append(pins, f.Name)
		}
	}
	if pins == nil {
		return before, after
	}
	var was, is map[string]json.RawMessage
	_ = json.Unmarshal(before, &was) // an empty body leaves the map nil
	_ = json.Unmarshal(after, &is)
	for _, field := range pins {
		if is[field] != nil {
			if was[field] == nil || bytes.Equal(was[field], is[field]) {
				is[field] = json.RawMessage(`"set"`)
			} else {
				is[field] = json.RawMessage(`"changed"`)
			}
		}
		if was[field] != nil {
			was[field] = json.RawMessage(`"set"`)
		}
	}
	before, _ = json.Marshal(was) // both have just been decoded
	after, _ = json.Marshal(is)
	return before, after
}
