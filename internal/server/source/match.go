package source

import (
	"context"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// This file finds out whether an id that is new to a source stands for someone who
// is already there. Any two of name, address, staff number and badge make that
// certain. One of the first three is a question. A badge alone means nothing, since
// cards are handed on, and different addresses mean different people.

// maxCandidates is the most people that one question offers.
const maxCandidates = 10

// identifiers are what a person is recognised by, in the form that is compared.
type identifiers struct{ name, address, staffNumber string }

func identifiersOf(name, address, staffNumber string) identifiers {
	return identifiers{nameKey(name), foldAddress(address), strings.ToLower(staffNumber)}
}

// keys returns each identifier that is known, marked with its kind.
func (i identifiers) keys() []string {
	return slices.DeleteFunc([]string{"n" + i.name, "a" + i.address, "s" + i.staffNumber}, func(key string) bool { return len(key) == 1 })
}

// agreement counts the identifiers that two people share. It is zero if one tells them apart.
func (i identifiers) agreement(other identifiers) (n int) {
	if i.address != "" && other.address != "" && i.address != other.address {
		return 0
	}
	for _, pair := range [][2]string{{i.name, other.name}, {i.address, other.address}, {i.staffNumber, other.staffNumber}} {
		if pair[0] != "" && pair[0] == pair[1] {
			n++
		}
	}
	return n
}

// nameKey is the same for "Lee, Ann" and "Ann Lee", and for José and Jose.
func nameKey(name string) string {
	words := strings.FieldsFunc(name, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
	for i, word := range words {
		words[i] = string(search.AppendKey(nil, word))
	}
	slices.Sort(words)
	return strings.Join(words, " ")
}

func foldAddress(address string) string { return strings.ToLower(strings.TrimSpace(address)) }

// newcomer is an entry without a person, and those whom it may stand for.
type newcomer struct {
	*entry
	identifiers
	certain, possible []decision.PersonID
}

func newcomerOf(e *entry) *newcomer {
	return &newcomer{entry: e, identifiers: identifiersOf(valueOf(e.said.Name), valueOf(e.said.Email), valueOf(e.said.StaffNumber))}
}

// match decides, for each entry without a person, whether to add one, adopt one or ask.
func (r *run) match(ctx context.Context, policy *decision.Engine) error {
	var newcomers []*newcomer
	for _, e := range r.people {
		if e.verb == supply && r.planned[e.id].person == 0 {
			newcomers = append(newcomers, newcomerOf(e))
		}
	}
	if len(newcomers) == 0 {
		return nil
	}
	if err := r.findCandidates(ctx, policy, newcomers); err != nil {
		return err
	}
	claims := map[decision.PersonID]int{}
	adopted := map[decision.PersonID]bool{}
	var open []*newcomer
	for _, n := range newcomers {
		answered, err := r.followAnswer(ctx, policy, n, adopted)
		if err != nil {
			return err
		}
		if !answered {
			open = append(open, n)
			for _, id := range n.certain {
				claims[id]++
			}
		}
	}
	for _, n := range open {
		if len(n.certain) == 1 && claims[n.certain[0]] == 1 && !adopted[n.certain[0]] {
			n.adopt, adopted[n.certain[0]] = n.certain[0], true
		}
	}
	for _, n := range open {
		if err := r.askIfInDoubt(ctx, policy, n, adopted); err != nil {
			return err
		}
	}
	return nil
}

// findCandidates considers only people whom no source keeps, and no visitor.
func (r *run) findCandidates(ctx context.Context, policy *decision.Engine, newcomers []*newcomer) error {
	byKey := map[string][]*newcomer{}
	for _, n := range newcomers {
		for _, key := range n.keys() {
			byKey[key] = append(byKey[key], n)
		}
	}
	own := map[decision.PersonID]bool{}
	for _, l := range r.planned {
		own[l.person] = true
	}
	alike := map[decision.PersonID][]*newcomer{}
	people := policy.People()
	if !r.whole {
		people = r.index.find(policy, maps.Keys(byKey))
	}
	for p := range people {
		if own[p.ID] || policy.IsVisitor(p.ID) {
			continue
		}
		theirs := identifiersOf(p.Name, p.Email, p.StaffNumber)
		for _, key := range theirs.keys() {
			for _, n := range byKey[key] {
				if n.agreement(theirs) > 0 && !slices.Contains(alike[p.ID], n) {
					alike[p.ID] = append(alike[p.ID], n)
				}
			}
		}
	}
	kept, err := readLinksOf(ctx, r.store.DB(), slices.Collect(maps.Keys(alike)))
	if err != nil {
		return err
	}
	keepers := map[decision.PersonID]int64{}
	for _, l := range kept {
		keepers[l.person] = l.source
	}
	for _, id := range slices.Sorted(maps.Keys(alike)) {
		p, _ := policy.Person(id)
		for _, n := range alike[id] {
			r.consider(n, p, keepers[id])
		}
	}
	return nil
}

// consider notes how well a person fits. keeper is the id of their source, or zero.
func (r *run) consider(n *newcomer, p decision.Person, keeper int64) {
	agreement := n.agreement(identifiersOf(p.Name, p.Email, p.StaffNumber))
	if slices.ContainsFunc(valueOf(n.said.Badges), func(b decision.Badge) bool { return slices.Contains(p.Badges, b) }) {
		agreement++
	}
	switch {
	case keeper == 0 && agreement > 1:
		n.certain = append(n.certain, p.ID)
	case keeper == 0:
		n.possible = append(n.possible, p.ID)
	case keeper != r.source.id && agreement > 1:
		n.matchNotes = append(n.matchNotes, reason.New("source_kept_by_another", reason.Person("person", p.ID)))
	}
}

// followAnswer reports whether the newcomer has been answered for, now or earlier.
func (r *run) followAnswer(ctx context.Context, policy *decision.Engine, n *newcomer, adopted map[decision.PersonID]bool) (bool, error) {
	answer, given := r.answers[aboutPerson+n.id]
	if !given || answer.Choice != Same {
		n.skip = answer.Choice == Skip || !given && r.planned[n.id].waits == skipped
		return given || n.skip, nil
	}
	question := reason.Text("question", answer.Question)
	n.adopt = decision.PersonID(answer.Candidate)
	if candidates := slices.Concat(n.certain, n.possible); n.adopt == 0 {
		if len(candidates) != 1 {
			return false, invalid(reason.New("source_which_candidate", question))
		}
		n.adopt = candidates[0]
	}
	kept, err := readLinksOf(ctx, r.store.DB(), []decision.PersonID{n.adopt})
	if err != nil {
		return false, err
	}
	if _, exists := policy.Person(n.adopt); !exists || policy.IsVisitor(n.adopt) || len(kept) > 0 || adopted[n.adopt] {
		return false, conflict(reason.New("source_candidate_taken", question))
	}
	adopted[n.adopt] = true
	login, err := r.accounts.PrincipalOf(ctx, r.store.DB(), n.adopt)
	if err == nil && r.who.Covers(policy, login) != nil {
		err = message.NewError(errkind.ErrForbidden, reason.New("source_stronger_login", question))
	}
	return true, err
}

func (r *run) askIfInDoubt(ctx context.Context, policy *decision.Engine, n *newcomer, adopted map[decision.PersonID]bool) error {
	candidates := slices.DeleteFunc(slices.Concat(n.certain, n.possible), func(id decision.PersonID) bool { return adopted[id] })
	var why *reason.Message
	switch {
	case n.adopt != 0:
		if !r.source.kind.isDirectory() {
			return nil
		}
		if login, err := r.accounts.PrincipalOf(ctx, r.store.DB(), n.adopt); err != nil || login.Person == 0 {
			return err
		}
		why, candidates, n.adopt = reason.New("source_ask_login"), n.certain, 0
	case len(candidates) > 0:
		why = reason.New("source_ask_person")
	case r.planned[n.id].deleted && r.source.kind.isDirectory():
		why = reason.New("source_ask_deleted")
	default:
		return nil
	}
	n.leaverWaits = n.said.ends(r.today) && slices.ContainsFunc(candidates, func(id decision.PersonID) bool {
		p, _ := policy.Person(id)
		return !p.Disabled
	})
	if n.leaverWaits {
		why = reason.New("source_ask_leaver")
	}
	n.question = r.question(policy, n, candidates)
	n.question.Message = why
	return nil
}

func (r *run) question(policy *decision.Engine, n *newcomer, candidates []decision.PersonID) *Question {
	q := &Question{ID: aboutPerson + n.id}
	if r.who.Sees(authz.Email) {
		q.Email = valueOf(n.said.Email)
	}
	for _, id := range candidates[:min(len(candidates), maxCandidates)] {
		q.Candidates = append(q.Candidates, r.candidate(policy, id))
	}
	return q
}

func (r *run) candidate(policy *decision.Engine, id decision.PersonID) Candidate {
	p, _ := policy.Person(id)
	c := Candidate{ID: int64(id), Name: p.Name}
	if r.who.Sees(authz.Email) {
		c.Email = p.Email
	}
	for _, id := range p.Groups {
		group, _ := policy.Group(decision.KindGroup, id)
		c.Groups = append(c.Groups, group.Name)
	}
	return c
}
