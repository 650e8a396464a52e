package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// DeletedPerson is someone whom only the history knows, and who can still be erased.
type DeletedPerson struct {
	ID          decision.PersonID `json:"user_id"`
	Name        string            `json:"name"`
	StaffNumber string            `json:"staff_number,omitempty"`
	Deleted     time.Time         `json:"deleted"`
}

// DeletedPeople lists by name those who were deleted and not erased. They belong to no
// department, so the list is empty unless the principal views all people and events.
// text is an id, or words to find in the name and staff number.
func (s *Service) DeletedPeople(ctx context.Context, who authz.Principal, text string, w Window) (Page[DeletedPerson], error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil || !CanViewDeleted(who) {
		return Page[DeletedPerson]{}, err
	}
	var people []DeletedPerson
	index := map[decision.PersonID]int{}
	for d, err := range s.store.DeletedPeople(ctx) {
		if err != nil {
			return Page[DeletedPerson]{}, err
		}
		person := DeletedPerson{d.Person.ID, d.Person.Name, d.Person.StaffNumber, d.Deletion.Time}
		if i, again := index[person.ID]; again {
			people[i] = person
		} else if _, back := v.policy.Person(person.ID); !back {
			index[person.ID], people = len(people), append(people, person)
		}
	}
	words := newPersonSearch(text)
	people = slices.DeleteFunc(people, func(p DeletedPerson) bool { return p.ID != words.id && !words.Matches(p.Name, p.StaffNumber) })
	search.SortIn(who.Locale, people, func(p DeletedPerson) string { return p.Name })
	return pageOf(w, slices.Values(people), all, itself), nil
}

// CanViewDeleted reports whether a principal may list the people who were deleted.
func CanViewDeleted(who authz.Principal) bool {
	return who.CanEverywhere(authz.People, authz.View) && who.CanEverywhere(authz.Events, authz.View)
}

// FormerPerson names someone who was deleted and not erased.
func (s *Service) FormerPerson(ctx context.Context, who authz.Principal, id decision.PersonID) (Someone, error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return Someone{}, err
	}
	var name string
	if _, listed := v.policy.Person(id); !listed && id > 0 && who.CanEverywhere(authz.People, authz.View) {
		if name, err = s.store.FormerName(ctx, id); err != nil {
			return Someone{}, err
		}
	}
	return found(Someone{id, name}, name != "", decision.NumberRef(decision.KindPerson, id))
}
