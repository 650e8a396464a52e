package decision

import (
	"fmt"
	"strconv"
	"strings"
)

// NumberRef names a record of a kind whose ids are numbers.
func NumberRef[ID ~int64](kind Kind, id ID) Ref {
	return Ref{Kind: kind, ID: strconv.FormatInt(int64(id), 10)}
}

// String names the record for a reader: `door group 7`, `key "K-101"`.
func (r Ref) String() string {
	kind := strings.ReplaceAll(string(r.Kind), "_", " ")
	switch {
	case r.ID == "":
		return kind
	case r.isNumbered():
		return kind + " " + r.ID
	default:
		return fmt.Sprintf("%s %q", kind, r.ID)
	}
}

func (r Ref) isNumbered() bool {
	_, err := r.number()
	return err == nil && r.Kind != KindKey && r.Kind != KindCabinet
}

// number returns the id as a number. Only one spelling of each is accepted, so
// that two Refs never name the same record.
func (r Ref) number() (int64, error) {
	n, err := strconv.ParseInt(r.ID, 10, 64)
	if err != nil || strconv.FormatInt(n, 10) != r.ID {
		return 0, fmt.Errorf("the id %q is not a plain number", r.ID)
	}
	return n, nil
}

// RecordError says which record made a policy or a change unacceptable.
type RecordError struct {
	Ref Ref
	// Other is the second record in a clash, such as the person who already
	// has the badge, or the record that is missing. It may be zero.
	Other Ref
	Err   error
}

func (e *RecordError) Error() string { return e.Ref.String() + ": " + e.Err.Error() }

// Unwrap returns the cause.
func (e *RecordError) Unwrap() error { return e.Err }

func (Site) ref() Ref          { return Ref{Kind: KindSite} }
func (s Schedule) ref() Ref    { return NumberRef(KindSchedule, s.ID) }
func (d Door) ref() Ref        { return NumberRef(KindDoor, d.ID) }
func (k Key) ref() Ref         { return Ref{KindKey, string(k.ID)} }
func (r Rule) ref() Ref        { return NumberRef(KindRule, r.ID) }
func (c KeyConflict) ref() Ref { return NumberRef(KindKeyConflict, c.ID) }
func (r Reservation) ref() Ref { return NumberRef(KindReservation, r.ID) }
func (l Lockdown) ref() Ref    { return NumberRef(KindLockdown, l.DoorGroup) }
