package message

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
)

// Fault rewords the engine's refusal of a change to the reader's policy, with
// names where the engine has ids. The id of a new record was never given out, so
// it is never shown. The caller checks that the reader may view both records.
//
// The result wraps err, and is English until it is translated.
// Any other error, and one already reworded, keeps its text.
func (r Reader) Fault(err error, change decision.Change) error {
	fault, ok := errors.AsType[*decision.RecordError](err)
	if !ok || !strings.Contains(err.Error(), fault.Error()) {
		return err
	}
	return &rewordedError{cause: err, text: func(l *locale.Locale) string {
		r := r
		r.Locale = l
		return strings.Replace(l.Error(err), l.Error(fault), r.faultText(fault, change), 1)
	}}
}

type rewordedError struct {
	text  func(*locale.Locale) string
	cause error
}

func (e *rewordedError) Error() string              { return e.text(nil) }
func (e *rewordedError) Unwrap() error              { return e.cause }
func (e *rewordedError) In(l *locale.Locale) string { return e.text(l) }

func (r Reader) faultText(fault *decision.RecordError, change decision.Change) string {
	if slices.Contains(change.Delete, fault.Other) {
		advice := r.Locale.Lookup(catalogue()["mend_"+string(fault.Ref.Kind)])
		// The advice for a group is to move or delete it, which is no way to stop it requiring something.
		if advice == "" || fault.Other.Kind == decision.KindQualification {
			advice = r.Say(reason.New("mend_first"))
		}
		return r.Say(reason.New("still_used", reason.Text("record", r.Name(fault.Other)),
			reason.Text("user", r.Name(fault.Ref)), reason.Text("advice", advice)))
	}
	// A change that cannot be encoded has no names to give.
	records, _ := change.Put.Records()
	name, cause, otherByID := r.nameAfter(fault.Ref, records), r.Locale.Error(fault.Err), r.refName(fault.Other)
	if at := strings.LastIndex(cause, otherByID); at >= 0 && fault.Other != (decision.Ref{}) {
		other := cmp.Or(r.nameAfter(fault.Other, records), r.Say(reason.New("another_new_record")))
		if id := decision.PersonID(IDOf(fault.Other.ID)); other == name && fault.Other.Kind == decision.KindPerson && label(r.Policy, fault.Other) != "" {
			other = r.PersonWithID(id) // namesakes
		}
		cause = cause[:at] + other + cause[at+len(otherByID):]
	}
	if name != "" {
		return name + ": " + cause
	}
	return cause
}

// nameAfter names a record as it would be after some records are put. It is
// empty for a new one that has no name.
func (r Reader) nameAfter(ref decision.Ref, put []decision.Record) string {
	i := slices.IndexFunc(put, func(record decision.Record) bool { return record.Ref == ref })
	if i < 0 || ref.Kind == decision.KindKey || ref.Kind == decision.KindBlock {
		return r.Name(ref)
	}
	var named struct{ Name string }
	_ = json.Unmarshal(put[i].Body, &named) // it has just been encoded
	switch {
	case named.Name == "":
		return r.storedName(ref)
	case ref.Kind == decision.KindPerson:
		return named.Name
	}
	return r.kindAndName(ref.Kind, named.Name)
}

// Name says which record is meant. It describes one that has no name, and gives
// the id of one that the policy lacks.
func (r Reader) Name(ref decision.Ref) string { return cmp.Or(r.storedName(ref), r.refName(ref)) }

func (r Reader) storedName(ref decision.Ref) string {
	record := reason.Record("record", ref, "")
	switch id := IDOf(ref.ID); ref.Kind {
	case decision.KindSite:
		return r.Say(reason.New("site_settings"))
	case decision.KindLockdown:
		return r.recordName(record, ref, false)
	case decision.KindRule:
		if rule, ok := r.Policy.Rule(decision.RuleID(id)); ok {
			return r.ruleName(rule)
		}
	case decision.KindReservation:
		if booked, ok := r.Policy.Reservation(decision.ReservationID(id)); ok {
			return r.Say(reason.New("reservation_of", reason.Key("key", booked.Key), reason.Person("person", booked.Person)))
		}
	default:
		if label(r.Policy, ref) != "" {
			return r.recordName(record, ref, false)
		}
	}
	return ""
}

func (r Reader) ruleName(rule decision.Rule) string {
	subject, target := decision.NumberRef(decision.KindGroup, rule.Group), rule.Target()
	if rule.Person != 0 {
		subject = decision.NumberRef(decision.KindPerson, rule.Person)
	}
	return r.Say(reason.New("named_rule", reason.Number("rule", rule.ID), reason.Record("subject", subject, ""), reason.Record("target", target, "")))
}
