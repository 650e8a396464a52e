package stocktake

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// Mark records what a clerk says of a key, in place of any earlier mark, and returns
// the key's line. meant is the loan that the clerk saw, or empty.
func (s *Service) Mark(ctx context.Context, who authz.Principal, id int64, key decision.KeyID, meant decision.LoanID, mark Mark) (Line, error) {
	names, err := s.admin.Directory(ctx, who)
	if err != nil {
		return Line{}, err
	}
	var line store.StocktakeLine
	err = s.change(ctx, who, id, func(tx *store.Tx, here site, st store.Stocktake) (err error) {
		var covered bool
		if line, covered, err = here.line(ctx, tx, st, key); err != nil {
			return err
		}
		if !covered || !names.Operates(key) {
			return message.NewError(errkind.ErrNotFound, reason.New("stocktake_key_not_covered", reason.Number("number", id)))
		}
		line, err = here.mark(ctx, tx, st, line, who.By(), meant, mark)
		return err
	})
	if err != nil {
		return Line{}, err
	}
	return show(who.Locale, names, line), nil
}

// line returns one key's refreshed line, if the stocktake covers it.
func (s site) line(ctx context.Context, q store.Querier, st store.Stocktake, id decision.KeyID) (_ store.StocktakeLine, covered bool, _ error) {
	if id == "" {
		return store.StocktakeLine{}, false, nil
	}
	stored, err := store.StocktakeLines(ctx, q, st.ID, id)
	if len(stored) > 0 {
		return s.refresh(stored[0]), true, nil
	}
	key, listed := s.policy.Key(id)
	return s.refresh(store.StocktakeLine{Key: id, Added: true}), listed && s.covers(st, key), err
}

func (s site) mark(
	ctx context.Context, tx *store.Tx, st store.Stocktake, line store.StocktakeLine, by string, meant decision.LoanID, mark Mark,
) (store.StocktakeLine, error) {
	h := s.holdings.Of(line.Key)
	if err := checkMark(h, meant, mark); err != nil {
		return line, err
	}
	if mark != line.Mark || !s.markStands(line) {
		if line.Mark, line.Marked, line.MarkedBy, line.MarkedSince = mark, now(), by, h.Since; mark == Held || mark == NotHeld {
			e := entry(event.StocktakeAnswered, by, st.ID, reason.New("stocktake_holder_"+string(mark), reason.Number("number", st.ID)))
			e.Key, e.Person, e.Code = line.Key, h.Holder, string(mark)
			tx.Record(e)
		}
		if err := tx.SaveStocktakeLines(ctx, st.ID, line); err != nil {
			return line, err
		}
	}
	line.Finding = s.find(st, line, false)
	return line, nil
}

// checkMark refuses a mark that says nothing about the key's present custody. To see
// a key is true whatever its loan.
func checkMark(h decision.Holding, meant decision.LoanID, mark Mark) error {
	switch mark {
	case Unmarked, Here:
		return nil
	case Absent:
		if h.State == decision.Available {
			return nil
		}
	case Held, NotHeld:
		if h.State == decision.Issued && (meant == "" || meant == h.Loan()) {
			return nil
		}
	default:
		return message.NewError(errkind.ErrInvalid, reason.New("stocktake_mark_unknown"))
	}
	return message.NewError(errkind.ErrConflict, reason.New("stocktake_mark_outdated"))
}
