package admin

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"strconv"
	"strings"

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
	Groups       []decision.GroupID `json:"group_ids"`
	Badges       []Badge            `json:"badges,omitempty"`
	Disabled     bool               `json:"disabled"`
	ValidFrom    decision.Date      `json:"valid_from,omitzero"`
	ValidUntil   decision.Date      `json:"valid_until,omitzero"`
	KeyLimit     int                `json:"key_limit,omitempty"`
	ExtraTime    bool               `json:"extra_time,omitempty"`
	HasPIN       bool               `json:"has_pin"`
	HasDuressPIN bool               `json:"has_duress_pin"`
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
	// Search is an id, or words to find in the name, e-mail address or badges.
	Search string
	// Group keeps the members of a group and of those below it.
	Group decision.GroupID
	// ByName orders by name instead of by id.
	ByName bool
}

// People lists the people in the principal's scope.
func (s *Service) People(ctx context.Context, who authz.Principal, q PeopleQuery) (Page[Person], error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return Page[Person]{}, err
	}
	words := newSearch(q.Search)
	keep := func(p decision.Person) bool {
		return v.canViewPerson(p) && v.within(decision.KindGroup, p.Groups, q.Group) && v.personMatches(p, words)
	}
	switch {
	case q.ByName:
		return pageByName(q.Window, v.policy, keep, v.showPerson), nil
	case len(words) == 0 && q.Group == 0 && who.CanEverywhere(authz.People, authz.View):
		// The total is known, so the rest of the list need not be read.
		_, end := q.bounds()
		page := pageOf(q.Window, firstOf(v.policy.People(), end), all, v.showPerson)
		page.Total = v.policy.Count(decision.KindPerson)
		return page, nil
	default:
		return pageOf(q.Window, v.policy.People(), keep, v.showPerson), nil
	}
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
		HasPIN: p.PIN != "", HasDuressPIN: p.DuressPIN != "",
	}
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

func (v view) personMatches(p decision.Person, words search) bool {
	if len(words) == 0 || len(words) == 1 && words[0] == strconv.FormatInt(int64(p.ID), 10) {
		return true
	}
	texts := append(make([]string, 0, 4), p.Name, p.StaffNumber)
	if v.who.Sees(authz.Email) {
		texts = append(texts, p.Email)
	}
	// A word of a few characters would match by chance in most badge numbers.
	if v.who.Sees(authz.Badges) && len(words) == 1 && len(words[0]) >= 4 {
		for _, badge := range p.Badges {
			texts = append(texts, string(badge))
		}
	}
	return words.matches(texts...)
}

// pageByName is [pageOf] for people in order of name. It sorts only those who
// may yet come before the end of the window.
func pageByName[T any](w Window, e *decision.Engine, keep func(decision.Person) bool, show func(decision.Person) T) Page[T] {
	order := func(a, b Someone) int { return cmp.Or(strings.Compare(a.Name, b.Name), cmp.Compare(a.ID, b.ID)) }
	_, end := w.bounds()
	var (
		best    []Someone
		total   int
		trimmed bool
	)
	for p := range e.People() {
		if !keep(p) {
			continue
		}
		total++
		if next := (Someone{p.ID, fold(p.Name)}); !trimmed || order(next, best[end-1]) < 0 {
			best = append(best, next)
		}
		if len(best)/2 > end {
			slices.SortFunc(best, order)
			best, trimmed = best[:end], true
		}
	}
	slices.SortFunc(best, order)
	page := pageOf(w, slices.Values(best), all, func(s Someone) T {
		person, _ := e.Person(s.ID)
		return show(person)
	})
	page.Total = total
	return page
}

func firstOf[T any](values iter.Seq[T], n int) iter.Seq[T] {
	return func(yield func(T) bool) {
		for value := range values {
			if n--; n < 0 || !yield(value) {
				return
			}
		}
	}
}
