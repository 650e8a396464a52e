package replicate

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
)

// reconcile returns where to go on sending a chain. If the server's copy is not
// a beginning of the gateway's, it carries over what the server lacks instead.
func (u *uploader) reconcile(ctx context.Context, chain journal.Chain) (event.Position, error) {
	head, err := ask[event.Position](ctx, u.link.Load(), call{method: http.MethodGet, path: journalPath(chain.ID)})
	if errors.Is(err, ErrForeignJournal) {
		if !chain.Open && chain.Confirmed == chain.Head.Seq {
			return chain.Head, nil
		}
		return head, u.carryOver(ctx, chain, chain.Confirmed, nil, JournalForked, reason.New("journal_foreign", journalArg(chain)))
	}
	if err != nil {
		return head, err
	}

	var agrees bool
	if !chain.Open && head.Seq > chain.Head.Seq {
		// The server has the other branch of a fork beyond the end of this chain.
		head = chain.Head
		agrees, err = u.serverHas(ctx, chain.ID, head)
	} else {
		agrees, err = u.passesThrough(ctx, chain, head)
	}
	if err != nil {
		return head, err
	}
	if !agrees {
		return head, u.diverge(ctx, chain, head)
	}
	if head.Seq < chain.Confirmed {
		u.raise(ctx, HistoryLost, reason.New("history_lost", journalArg(chain),
			reason.Number("confirmed", chain.Confirmed), reason.Number("present", head.Seq)))
	}
	u.options.Journal.Confirm(ctx, chain.ID, head.Seq)
	return head, nil
}

// passesThrough reports whether a position lies on the gateway's chain.
func (u *uploader) passesThrough(ctx context.Context, chain journal.Chain, at event.Position) (bool, error) {
	if at == chain.Head || at == (event.Position{}) && chain.First == 1 {
		return true, nil
	}
	// Either the event itself shows it or, if that is pruned, the next.
	events, err := u.options.Journal.Read(ctx, chain.ID, at.Seq-1, 1)
	if err != nil || len(events) == 0 {
		return false, err
	}
	return events[0].Position() == at || event.Verify(chain.ID, at, events[0]) == nil, nil
}

// serverHas reports whether a position lies on the server's chain. One that the
// server no longer keeps, while it keeps later ones, counts.
func (u *uploader) serverHas(ctx context.Context, id event.JournalID, at event.Position) (bool, error) {
	marks, err := u.marks(ctx, id, at.Seq-1, 1)
	if err != nil || len(marks) == 0 {
		return false, err
	}
	return marks[0].Position == at || marks[0].Seq > at.Seq, nil
}

func (u *uploader) marks(ctx context.Context, id event.JournalID, after int64, limit int) ([]mark, error) {
	path := fmt.Sprintf("%s/marks?after=%d&limit=%d", journalPath(id), after, limit)
	return ask[[]mark](ctx, u.link.Load(), call{method: http.MethodGet, path: path})
}

// diverge finds which end has changed, and where, and carries over from there.
func (u *uploader) diverge(ctx context.Context, chain journal.Chain, head event.Position) error {
	if head.Seq < chain.First-1 {
		return u.carryOver(ctx, chain, 0, nil, HistoryLost, reason.New("history_lost_for_good", journalArg(chain),
			reason.Number("first", head.Seq+1), reason.Number("last", chain.First-1)))
	}
	intact, err := u.confirmedIntact(ctx, chain)
	if err != nil {
		return err
	}
	if intact {
		common, _, err := u.compare(ctx, chain, chain.Confirmed, head.Seq)
		if err != nil {
			return err
		}
		u.options.Journal.Confirm(ctx, chain.ID, common)
		return u.carryOver(ctx, chain, common, nil, JournalForked, reason.New("journal_forked", journalArg(chain), reason.Number("event", common)))
	}
	common, present, err := u.compare(ctx, chain, 0, head.Seq)
	if err != nil {
		return err
	}
	return u.carryOver(ctx, chain, common, present, HistoryChanged,
		reason.New("history_changed", journalArg(chain), reason.Number("event", max(common+1, chain.First))))
}

// confirmedIntact reports whether the server still has what it had confirmed.
func (u *uploader) confirmedIntact(ctx context.Context, chain journal.Chain) (bool, error) {
	if chain.Confirmed == 0 {
		return true, nil
	}
	events, err := u.options.Journal.Read(ctx, chain.ID, chain.Confirmed-1, 1)
	if err != nil {
		return false, err
	}
	if len(events) == 0 || events[0].Seq != chain.Confirmed {
		return true, nil // nothing is left to show otherwise
	}
	return u.serverHas(ctx, chain.ID, events[0].Position())
}

// compare walks both copies of a chain from one event to another. It returns the
// last event at which their hashes agree, and the later ones that the server has
// under another hash.
func (u *uploader) compare(ctx context.Context, chain journal.Chain, from, to int64) (common int64, present []int64, _ error) {
	common = from
	for from < min(to, chain.Head.Seq) {
		events, err := u.options.Journal.Read(ctx, chain.ID, from, maxBatchEvents)
		if err != nil || len(events) == 0 {
			return common, present, err
		}
		marks, err := u.marks(ctx, chain.ID, events[0].Seq-1, maxBatchEvents)
		if err != nil {
			return 0, nil, err
		}
		theirs := make(map[int64]mark, len(marks))
		for _, m := range marks {
			theirs[m.Seq] = m
		}
		// Gaps in the gateway's copy can take it beyond what was fetched.
		covered := events[0].Seq + maxBatchEvents
		for _, s := range events {
			if s.Seq >= covered {
				break
			}
			from = s.Seq
			switch m, ok := theirs[s.Seq]; {
			case ok && m.Hash == s.Hash:
				common, present = s.Seq, nil
			case ok && m.Fingerprint == s.Fingerprint():
				present = append(present, s.Seq)
			}
		}
	}
	return common, present, nil
}
