package admin

import (
	"bytes"
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// minBadgeWord keeps a short word from matching most badge numbers by chance.
const minBadgeWord = 4

// personSearch is what someone typed to find a person.
type personSearch struct {
	*search.Query
	text string
	// id is zero unless the text is a number, without leading zeros.
	id decision.PersonID
	// owners are those whose card the text can be.
	owners []decision.PersonID
}

func newPersonSearch(text string) personSearch {
	s := personSearch{Query: search.NewQuery(text), text: strings.TrimSpace(text)}
	if !strings.HasPrefix(s.text, "0") {
		s.id = decision.PersonID(message.IDOf(s.text))
	}
	return s
}

// isNumberOf reports whether the text is the whole of a person's id or staff number.
func (s personSearch) isNumberOf(p decision.Person) bool {
	return p.ID == s.id || p.StaffNumber != "" && strings.EqualFold(p.StaffNumber, s.text)
}

func (v view) people(q PeopleQuery) Page[Person] {
	words := newPersonSearch(q.Search)
	words.owners = slices.Concat(v.cardOwners(q.Search))
	keep := func(p decision.Person) bool {
		return (words.Len() > 0 || !v.policy.IsVisitor(p.ID)) && v.canViewPerson(p) && v.within(decision.KindGroup, v.groupsOf(p), q.Group) && v.personMatches(p, words)
	}
	switch {
	case q.ByName:
		return pageByName(q.Window, v, words, keep, v.showPerson)
	case words.Len() == 0 && q.Group == 0 && v.who.CanEverywhere(authz.People, authz.View):
		// The total is known, so the rest of the list need not be read.
		_, end := q.bounds()
		visitors := v.policy.Count(decision.KindVisit)
		page := pageOf(q.Window, firstOf(v.policy.People(), end+visitors), keep, v.showPerson)
		page.Total = v.policy.Count(decision.KindPerson) - visitors
		return page
	default:
		return pageOf(q.Window, v.policy.People(), keep, v.showPerson)
	}
}

func (v view) personMatches(p decision.Person, words personSearch) bool {
	if words.Len() == 0 || p.ID == words.id || slices.Contains(words.owners, p.ID) {
		return true
	}
	texts := append(make([]string, 0, 8), p.Name, p.StaffNumber)
	if v.who.Sees(authz.Email) {
		texts = append(texts, p.Email)
	}
	if v.who.Sees(authz.Badges) && words.Len() == 1 && len(words.text) >= minBadgeWord {
		for _, badge := range p.Badges {
			texts = append(texts, string(badge))
		}
	}
	return words.Matches(texts...)
}

// rankedPerson is a person's place in a list by name.
type rankedPerson struct {
	key []byte
	id  decision.PersonID
}

func compareRanked(a, b rankedPerson) int {
	return cmp.Or(bytes.Compare(a.key, b.key), cmp.Compare(a.id, b.id))
}

// pageByName is [pageOf] for people in order of name. Someone whose number was typed
// comes first, so that longer numbers do not crowd them out. It sorts only those who
// may yet come before the end of the window.
func pageByName[T any](w Window, v view, words personSearch, keep func(decision.Person) bool, show func(decision.Person) T) Page[T] {
	_, end := w.bounds()
	appendKey := search.KeyFunc(v.who.Locale)
	var (
		best    []rankedPerson
		key     []byte
		total   int
		trimmed bool
	)
	for p := range v.policy.People() {
		if !keep(p) {
			continue
		}
		total++
		if key = appendKey(append(key[:0], 1), p.Name); words.isNumberOf(p) {
			key[0] = 0
		}
		if !trimmed || compareRanked(rankedPerson{key, p.ID}, best[end-1]) < 0 {
			best = append(best, rankedPerson{slices.Clone(key), p.ID})
		}
		if len(best)/2 > end {
			slices.SortFunc(best, compareRanked)
			best, trimmed = best[:end], true
		}
	}
	slices.SortFunc(best, compareRanked)
	page := pageOf(w, slices.Values(best), all, func(r rankedPerson) T {
		person, _ := v.policy.Person(r.id)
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
