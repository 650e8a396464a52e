package stocktake

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Holder is someone who may answer for their own keys: see [SignedIn] and [Service.ByLink].
type Holder struct {
	person decision.PersonID
	// only is the stocktake of a link, or zero for every open one.
	only int64
}

// SignedIn returns the principal as a holder. One who may not view their own keys holds none.
func SignedIn(who authz.Principal) Holder {
	if !who.CanOwn(authz.View) {
		return Holder{}
	}
	return Holder{person: who.Person}
}

// Question asks a holder whether they have a key.
type Question struct {
	Key   decision.KeyID  `json:"key"`
	Label string          `json:"label,omitempty"`
	Loan  decision.LoanID `json:"loan"`
	// Answer is [Held] or [NotHeld], or empty until they have answered.
	Answer Mark `json:"answer,omitempty"`
}

// asked is a holder's key in one open stocktake.
type asked struct {
	stocktake store.Stocktake
	line      store.StocktakeLine
}

// askedOf leaves out a key that a clerk has seen, which its holder's word must not undo.
func askedOf(ctx context.Context, from records, q store.Querier, h Holder) (here site, all []asked, _ error) {
	open, err := store.OpenStocktakes(ctx, q)
	if err != nil || len(open) == 0 || h.person == 0 {
		return here, nil, err
	}
	if here, err = readSite(ctx, from); err != nil {
		return here, nil, err
	}
	for key, holding := range here.holdings {
		if holding.State != decision.Issued || holding.Holder != h.person {
			continue
		}
		for _, st := range open {
			line, covered, err := here.line(ctx, q, st, key)
			if err != nil {
				return here, nil, err
			}
			if covered && (h.only == 0 || h.only == st.ID) && (line.Mark != Here || !here.markStands(line)) {
				all = append(all, asked{st, line})
			}
		}
	}
	return here, all, nil
}

// Questions lists, by id, the holder's keys that are being counted.
func (s *Service) Questions(ctx context.Context, h Holder) ([]Question, error) {
	here, all, err := askedOf(ctx, s.store, s.store.DB(), h)
	questions := []Question{}
	for _, a := range all {
		q := Question{Key: a.line.Key, Label: a.line.Label, Loan: here.holdings.Of(a.line.Key).Loan()}
		if here.markStands(a.line) {
			q.Answer = a.line.Mark
		}
		if i := slices.IndexFunc(questions, func(other Question) bool { return other.Key == q.Key }); i < 0 {
			questions = append(questions, q)
		} else if q.Answer != questions[i].Answer {
			questions[i].Answer = Unmarked
		}
	}
	search.Sort(questions, func(q Question) string { return string(q.Key) })
	return questions, err
}

// Answer records whether a holder has a key, in each stocktake that asks them. meant
// is the loan that they saw, or empty.
func (s *Service) Answer(ctx context.Context, h Holder, key decision.KeyID, meant decision.LoanID, has bool) error {
	mark := NotHeld
	if has {
		mark = Held
	}
	return s.store.Update(ctx, func(tx *store.Tx) error {
		here, all, err := askedOf(ctx, tx, tx, h)
		if err != nil {
			return err
		}
		if all = slices.DeleteFunc(all, func(a asked) bool { return a.line.Key != key }); len(all) == 0 {
			return message.NewError(errkind.ErrConflict, reason.New("stocktake_not_asked"))
		}
		for _, a := range all {
			if _, err := here.mark(ctx, tx, a.stocktake, a.line, authz.Identity{Person: h.person}.By(), meant, mark); err != nil {
				return err
			}
		}
		return nil
	})
}
