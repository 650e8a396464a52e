package admin

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Person is a person as the principal may see them: without the groups of
// other departments, and with denied fields empty.
type Person struct {
	ID           decision.PersonID  `json:"user_id"`
	Name         string             `json:"name"`
	Email        string             `json:"email"`
	Phone        string             `json:"phone,omitempty"`
	StaffNumber  string             `json:"staff_number,omitempty"`
	Language     string             `json:"language,omitempty"`
	Groups       []decision.GroupID `json:"group_ids"`
	Badges       []Badge            `json:"badges,omitempty"`
	Disabled     bool               `json:"disabled"`
	ValidFrom    decision.Date      `json:"valid_from,omitzero"`
	ValidUntil   decision.Date      `json:"valid_until,omitzero"`
	KeyLimit     int                `json:"key_limit,omitempty"`
	ExtraTime    bool               `json:"extra_time,omitempty"`
	HasPIN       bool               `json:"has_pin"`
	HasDuressPIN bool               `json:"has_duress_pin"`

	ValidFromTime  *decision.TimeOfDay `json:"valid_from_time,omitempty" doc:"When, on valid_from, access starts."`
	ValidUntilTime *decision.TimeOfDay `json:"valid_until_time,omitempty" doc:"When, on valid_until, access ends."`
	Memberships    []TimedMembership   `json:"memberships,omitempty" doc:"Groups for a time, beside group_ids."`
	Qualifications []HeldQualification `json:"qualifications,omitempty"`
	Visitor        bool                `json:"visitor,omitempty" doc:"They have a visit, under /api/visitors."`
}

// Badge is a badge, and the block on it if there is one.
type Badge struct {
	Badge   decision.Badge `json:"badge"`
	Blocked bool           `json:"blocked"`
	Reason  string         `json:"reason,omitempty"`
}

// Someone names a person, and says no more.
type Someone struct {
	ID   decision.PersonID `json:"user_id"`
	Name string            `json:"name"`
}

// PeopleQuery chooses people.
type PeopleQuery struct {
	Window
	// Search is an id, or words to find in the name, staff number, e-mail address or badges.
	Search string
	// Group keeps the members of a group and of those below it.
	Group decision.GroupID
	// ByName orders by name instead of by id, after anyone whose id or staff number is Search.
	ByName bool
}

// People lists the people in the principal's scope. Only a search finds visitors.
func (s *Service) People(ctx context.Context, who authz.Principal, q PeopleQuery) (Page[Person], error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return Page[Person]{}, err
	}
	return v.people(q), nil
}

// Person finds one person.
func (s *Service) Person(ctx context.Context, who authz.Principal, id decision.PersonID) (Person, error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return Person{}, err
	}
	person, err := v.person(id)
	return v.showPerson(person), err
}

func (v view) showPerson(p decision.Person) Person {
	shown := Person{
		ID: p.ID, Name: p.Name, StaffNumber: p.StaffNumber, Groups: v.visibleGroups(decision.KindGroup, p.Groups),
		Disabled: p.Disabled, ValidFrom: p.ValidFrom, ValidUntil: p.ValidUntil, KeyLimit: p.KeyLimit, ExtraTime: p.ExtraTime,
		HasPIN: p.PIN != "", HasDuressPIN: p.DuressPIN != "", Visitor: v.policy.IsVisitor(p.ID), Language: p.Language,
	}
	v.showTimed(&shown, p)
	if v.who.Sees(authz.Email) {
		shown.Email, shown.Phone = p.Email, p.Phone
	}
	if v.who.Sees(authz.Badges) {
		for _, badge := range p.Badges {
			block, blocked := v.policy.Block(badge)
			shown.Badges = append(shown.Badges, Badge{badge, blocked, block.Reason})
		}
	}
	return shown
}
