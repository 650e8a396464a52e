package source

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Limits of what a source supplies, in bytes.
const (
	MaxExternalID = 512
	MaxDocument   = 64 << 10
)

// Fields are what a source says of a person. It says nothing of a field that is
// nil. An empty value takes back what the source supplied before.
type Fields struct {
	Name        *string `json:"name,omitempty"`
	Email       *string `json:"email,omitempty"`
	Phone       *string `json:"phone,omitempty"`
	StaffNumber *string `json:"staff_number,omitempty"`
	Language    *string `json:"language,omitempty"`
	// Groups are the [Group.ExternalID]s of all the person's groups, nested ones
	// included. A sheet gives the groups' names instead, and supplies no [Group].
	Groups     *[]string         `json:"groups,omitempty"`
	Badges     *[]decision.Badge `json:"badges,omitempty"`
	Disabled   *bool             `json:"disabled,omitempty"`
	ValidFrom  *decision.Bound   `json:"valid_from,omitempty"`
	ValidUntil *decision.Bound   `json:"valid_until,omitempty"`
	KeyLimit   *int              `json:"key_limit,omitempty"`
	ExtraTime  *bool             `json:"extra_time,omitempty"`
}

// Person is a person as a source supplies them.
type Person struct {
	// ExternalID is the source's own id for the person, and never changes. If it is
	// empty, the address stands in for it.
	ExternalID string
	// Where says where the person is in the source, such as "pupils.csv:7".
	Where string
	Fields
	// PIN and DuressPIN are digits. They are kept only as hashes, and never read back.
	PIN, DuressPIN *string
	// Keys are more ways to find a SCIM source's person, with [Reader.PeopleByKey]. They are never read back.
	Keys []string
	// Document is the client's own description of the person, which is only stored.
	Document []byte

	// faults are those of the values that were left out.
	faults []*reason.Message
}

// Group is a group as a directory supplies it.
type Group struct {
	ExternalID string
	Name       string
	// Members, unless nil, are the external ids of all its members. It is for
	// [Service.Update]: a whole run gives each person's groups.
	Members *[]string
	// Joining and Leaving change only some of the members, in place of Members.
	Joining, Leaving []string
	// Document is as for a person.
	Document []byte
}

// statement is what a source last said of a person, as it is stored.
type statement struct {
	Fields
	PIN       *decision.PINHash `json:"pin,omitempty"`
	DuressPIN *decision.PINHash `json:"duress_pin,omitempty"`
}

// ends reports whether the statement leaves the person without any access.
func (s statement) ends(today decision.Date) bool {
	until := valueOf(s.ValidUntil)
	return valueOf(s.Disabled) || !until.IsZero() && until.Date().Compare(today) < 0
}

// ending keeps only the part of a statement that ends the person's access.
func (s statement) ending() statement {
	if valueOf(s.Disabled) {
		return statement{Fields: Fields{Disabled: s.Disabled}}
	}
	return statement{Fields: Fields{ValidUntil: s.ValidUntil}}
}

// id returns the id by which the source knows the person, or "".
func (p Person) id() string {
	return cmp.Or(strings.TrimSpace(p.ExternalID), foldAddress(valueOf(p.Email)))
}

// check refuses what cannot be stored, or what the principal is denied.
func (p Person) check(who authz.Principal) error {
	where := reason.Text("where", cmp.Or(p.Where, valueOf(p.Name), p.ExternalID))
	switch {
	case p.id() == "":
		return invalid(reason.New("source_no_id", where))
	case !isID(p.id()) || slices.ContainsFunc(valueOf(p.Groups), func(id string) bool { return !isID(id) }):
		return invalid(reason.New("source_bad_id", where, reason.Number("most", MaxExternalID)))
	case len(p.Document) > MaxDocument:
		return invalid(reason.New("source_large_document", where, reason.Number("most", MaxDocument)))
	case (p.Email != nil || p.Phone != nil) && !who.Sees(authz.Email):
		return deniedField(authz.Email)
	case p.Badges != nil && !who.Sees(authz.Badges):
		return deniedField(authz.Badges)
	}
	return nil
}

func (g Group) check() error {
	where := reason.Text("where", cmp.Or(g.Name, g.ExternalID))
	switch {
	case !isID(g.ExternalID) || !isID(g.Name):
		return invalid(reason.New("source_bad_id", where, reason.Number("most", MaxExternalID)))
	case len(g.Document) > MaxDocument:
		return invalid(reason.New("source_large_document", where, reason.Number("most", MaxDocument)))
	}
	return nil
}

func deniedField(field authz.Field) error {
	return message.NewError(errkind.ErrForbidden, reason.New("source_denied_field", reason.Text("field", string(field))))
}

func isID(id string) bool {
	return id != "" && len(id) <= MaxExternalID && utf8.ValidString(id) && !strings.ContainsFunc(id, unicode.IsControl)
}

// statement returns the person in normal form, so that saying the same again
// stores nothing. A PIN that matches the last one keeps its hash.
func (p Person) statement(last statement) (s statement, err error) {
	s.Fields = p.Fields
	for _, text := range []**string{&s.Name, &s.Email, &s.Phone, &s.StaffNumber} {
		if *text != nil {
			*text = new(strings.TrimSpace(**text))
		}
	}
	if s.Groups != nil {
		s.Groups = new(sortedSet(*s.Groups))
	}
	if s.Badges != nil {
		s.Badges = new(sortedSet(*s.Badges))
	}
	if s.PIN, err = hashPIN(p.PIN, last.PIN); err != nil {
		return s, err
	}
	if s.DuressPIN, err = hashPIN(p.DuressPIN, last.DuressPIN); err != nil {
		return s, err
	}
	if pin := valueOf(p.PIN); pin != "" && pin == valueOf(p.DuressPIN) {
		return s, invalid(reason.New("source_same_pins"))
	}
	return s, nil
}

func hashPIN(pin *string, last *decision.PINHash) (*decision.PINHash, error) {
	switch {
	case pin == nil:
		return nil, nil
	case *pin == "":
		return new(decision.PINHash), nil
	case valueOf(last).Matches(*pin):
		return last, nil
	}
	hash, err := decision.HashPIN(*pin)
	if err != nil {
		return nil, asInvalid(err)
	}
	return &hash, nil
}

// sortedSet returns each value once. It is never nil, which JSON would read back as "says nothing".
func sortedSet[T cmp.Ordered](values []T) []T {
	set := append(make([]T, 0, len(values)), values...)
	slices.Sort(set)
	return slices.Compact(set)
}

func valueOf[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
