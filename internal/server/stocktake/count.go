package stocktake

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Summary is a stocktake without its keys, as the principal may see it.
type Summary struct {
	ID int64 `json:"id"`
	// Group names what is counted. It is empty for the whole site, and if Partial.
	Group string `json:"key_group,omitempty"`
	// Partial says that it may have keys which the principal does not see.
	Partial    bool      `json:"partial,omitempty"`
	Started    time.Time `json:"started"`
	StartedBy  string    `json:"started_by_name"`
	Finished   time.Time `json:"finished,omitzero"`
	FinishedBy string    `json:"finished_by_name,omitempty"`
	// CanFinish says that it is open, and that the principal may finish or discard it.
	CanFinish bool `json:"-"`
}

// Tally counts the keys by verdict.
type Tally struct {
	Accounted   int `json:"accounted"`
	Differences int `json:"differences"`
	Unchecked   int `json:"unchecked"`
	NotExpected int `json:"not_expected"`
}

// Count is a stocktake with the keys that the principal may see, by id.
type Count struct {
	Summary
	Tally
	Lines []Line `json:"lines"`
}

// Line is one key of a [Count].
type Line struct {
	Key     decision.KeyID    `json:"key"`
	Label   string            `json:"label,omitempty"`
	Cabinet string            `json:"cabinet,omitempty"`
	Slot    int               `json:"slot,omitempty"`
	State   decision.KeyState `json:"state"`
	// Holder is zero for someone of another department.
	Holder     decision.PersonID `json:"holder,omitempty"`
	HolderName string            `json:"holder_name,omitempty"`
	// Loan is the key's present one, while the stocktake is open.
	Loan decision.LoanID `json:"loan,omitempty"`

	Verdict Verdict `json:"verdict"`
	Finding Finding `json:"finding"`
	// Explanation is the finding in words.
	Explanation string    `json:"explanation"`
	Mark        Mark      `json:"mark,omitempty"`
	Marked      time.Time `json:"marked,omitzero"`
	MarkedBy    string    `json:"marked_by_name,omitempty"`
}

func show(l *locale.Locale, names admin.Directory, stored store.StocktakeLine) Line {
	holder := names.Borrower(stored.Holder)
	line := Line{
		Key: stored.Key, Label: stored.Label, Cabinet: stored.Cabinet, Slot: stored.Slot, State: stored.State,
		Holder: holder.ID, HolderName: holder.Name,
		Verdict: verdictOf(stored.Finding), Finding: stored.Finding, Explanation: explain(l, stored.Finding),
	}
	if stored.Mark != Unmarked {
		line.Mark, line.Marked, line.MarkedBy = stored.Mark, stored.Marked, names.Actor(stored.MarkedBy)
	}
	return line
}

func tallyOf(lines []store.StocktakeLine) Tally {
	counts := map[Verdict]int{}
	for _, line := range lines {
		counts[verdictOf(line.Finding)]++
	}
	return Tally{counts[Accounted], counts[Difference], counts[Unchecked], counts[NotExpected]}
}

// With returns the lines that have a verdict.
func (c Count) With(verdict Verdict) (lines []Line) {
	for _, line := range c.Lines {
		if line.Verdict == verdict {
			lines = append(lines, line)
		}
	}
	return lines
}

func summarise(who authz.Principal, names admin.Directory, policy *decision.Engine, st store.Stocktake) Summary {
	s := Summary{
		ID: st.ID, Partial: !holdsGroup(who, authz.View, policy, st.Group),
		Started: st.Started, StartedBy: names.Actor(st.StartedBy), Finished: st.Finished, FinishedBy: names.Actor(st.FinishedBy),
		CanFinish: st.Open() && holdsGroup(who, authz.Operate, policy, st.Group),
	}
	if !s.Partial {
		s.Group = st.GroupName
	}
	return s
}

// List returns the stocktakes that touch the principal's scope, newest first.
func (s *Service) List(ctx context.Context, who authz.Principal) ([]Summary, error) {
	if err := need(who, authz.View); err != nil {
		return nil, err
	}
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return nil, err
	}
	names, err := s.admin.Directory(ctx, who)
	if err != nil {
		return nil, err
	}
	all, err := store.Stocktakes(ctx, s.store.DB())
	list := []Summary{}
	for _, st := range all {
		if canView(who, policy, st) {
			list = append(list, summarise(who, names, policy, st))
		}
	}
	return list, err
}

// Get returns a stocktake as it stands, or as it was finished.
func (s *Service) Get(ctx context.Context, who authz.Principal, id int64) (Count, error) {
	if err := need(who, authz.View); err != nil {
		return Count{}, err
	}
	here, err := readSite(ctx, s.store)
	if err != nil {
		return Count{}, err
	}
	st, err := find(ctx, s.store.DB(), who, here.policy, id)
	if err != nil {
		return Count{}, err
	}
	names, err := s.admin.Directory(ctx, who)
	if err != nil {
		return Count{}, err
	}
	lines, err := here.lines(ctx, s.store.DB(), st, false)
	if err != nil {
		return Count{}, err
	}
	count := Count{Summary: summarise(who, names, here.policy, st), Lines: []Line{}}
	lines = slices.DeleteFunc(lines, func(l store.StocktakeLine) bool {
		// A deleted key belongs to no department, but did to the stocktake's group.
		_, listed := here.policy.Key(l.Key)
		return !names.ViewsKey(l.Key) && (listed || count.Partial)
	})
	search.Sort(lines, func(l store.StocktakeLine) string { return string(l.Key) })
	count.Tally = tallyOf(lines)
	for _, stored := range lines {
		line := show(who.Locale, names, stored)
		if st.Open() {
			line.Loan = here.holdings.Of(line.Key).Loan()
		}
		count.Lines = append(count.Lines, line)
	}
	return count, nil
}
