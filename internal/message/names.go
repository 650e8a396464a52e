package message

import (
	"cmp"
	"strconv"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// recordName names a record as the policy does now, or else as the message does.
func (r Reader) recordName(a reason.Arg, ref decision.Ref, bare bool) string {
	switch id := IDOf(ref.ID); {
	case ref.Kind == decision.KindPerson:
		return r.PersonName(decision.PersonID(id))
	case ref.Kind == decision.KindLockdown && id == 0:
		return r.Say(reason.New("site_lockdown"))
	case ref.Kind == decision.KindLockdown:
		return r.Say(reason.New("group_lockdown", reason.Record("group", decision.NumberRef(decision.KindDoorGroup, id), "")))
	}
	a.Label = cmp.Or(label(r.Policy, ref), a.Label)
	switch {
	case bare && a.Label == "":
		return a.Value
	case bare:
		return r.Locale.Quote(a.Label)
	case a.Label == "":
		return r.refName(ref)
	}
	return r.kindAndName(ref.Kind, a.Label)
}

func (r Reader) refName(ref decision.Ref) string { return r.Locale.T("%s", ref) }

func (r Reader) kindAndName(kind decision.Kind, name string) string {
	return r.Locale.T("kind and name|%s %q", decision.Ref{Kind: kind}, name)
}

// cabinetName returns what the policy, if the reader has one, calls a cabinet.
func (r Reader) cabinetName(id string) string {
	if r.Policy == nil {
		return id
	}
	return r.Policy.Cabinet(id).Name
}

// label returns the name that a record has in a policy. It is empty for one that
// is not there, and for a kind without names.
func label(policy *decision.Engine, ref decision.Ref) string {
	kind, err := schema.Of(ref.Kind)
	if err != nil || kind.Field("name") == nil {
		return ""
	}
	record, ok := kind.Find(policy, ref.ID)
	if !ok {
		return ""
	}
	return *kind.Field("name").Pointer(record).(*string)
}

// PersonName names a person, who may since have been deleted. It gives their id
// only if they have no name, or the reader may not know it.
func (r Reader) PersonName(id decision.PersonID) string {
	byID := r.refName(decision.NumberRef(decision.KindPerson, id))
	person, listed := r.Policy.Person(id)
	switch mayName := r.CanName == nil || r.CanName(id); {
	case listed && mayName:
		return cmp.Or(person.Name, byID)
	case listed:
		return byID
	case mayName && r.FormerName != nil:
		if name := r.FormerName(id); name != "" {
			return r.Say(reason.New("deleted_person", reason.Text("name", name)))
		}
	}
	return r.Say(reason.New("unlisted_person"))
}

// IDOf reads a record's id. It is zero, which names no record, for text that is not a number.
func IDOf(text string) int64 {
	n, _ := strconv.ParseInt(text, 10, 64)
	return n
}
