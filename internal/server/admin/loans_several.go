package admin

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// MaxSeveral is the most keys that are issued or taken back at once.
const MaxSeveral = 50

// KeyOutcome is what became of one of several keys.
type KeyOutcome struct {
	Key decision.KeyID
	Outcome
	// Err says why nothing did. It is of one of package errkind's kinds, unless the server is at fault.
	Err error
}

// KeyOnLoan is a key, and the loan that the principal saw it on, which may be empty.
type KeyOnLoan struct {
	Key  decision.KeyID  `json:"key"`
	Loan decision.LoanID `json:"loan,omitempty"`
}

// CheckOutSeveral is [Service.CheckOut] for each key in turn, on the terms of loan.
// A refusal of one does not stop the others. Limits and conflicts count the earlier
// ones, also those that a cabinet has yet to release. The approvers go only to the
// desk keys that need some.
func (s *Service) CheckOutSeveral(ctx context.Context, who authz.Principal, keys []decision.KeyID, loan Loan) ([]KeyOutcome, error) {
	v, err := s.authorizeSeveral(ctx, who, len(keys))
	if err != nil {
		return nil, err
	}
	var outcomes []KeyOutcome
	for i, id := range keys {
		if slices.Contains(keys[:i], id) {
			continue
		}
		one := loan
		one.Key = id
		if key, _ := v.policy.Key(id); key.PeopleNeeded < 2 || key.Cabinet != "" {
			one.Approvers = nil
		}
		outcome, err := s.CheckOut(ctx, who, one)
		if outcome.Request != nil && err == nil {
			loan.requested = append(loan.requested, id)
		}
		outcomes = append(outcomes, KeyOutcome{id, outcome, err})
	}
	return outcomes, nil
}

// countAsTaken makes the rules count keys against a person who has yet to collect them.
func (d *desk) countAsTaken(person decision.PersonID, keys []decision.KeyID) {
	for _, id := range keys {
		d.Holdings[id] = decision.Holding{Key: id, State: decision.Issued, Holder: person, Since: d.Now}
	}
}

// CheckInSeveral is [Service.CheckIn] for each key in turn. A refusal of one does not
// stop the others.
func (s *Service) CheckInSeveral(ctx context.Context, who authz.Principal, keys []KeyOnLoan, bringer decision.PersonID, comment string) ([]KeyOutcome, error) {
	if _, err := s.authorizeSeveral(ctx, who, len(keys)); err != nil {
		return nil, err
	}
	var outcomes []KeyOutcome
	for _, k := range keys {
		if !slices.ContainsFunc(outcomes, func(o KeyOutcome) bool { return o.Key == k.Key }) {
			outcome, err := s.CheckIn(ctx, who, k.Key, k.Loan, bringer, comment)
			outcomes = append(outcomes, KeyOutcome{k.Key, outcome, err})
		}
	}
	return outcomes, nil
}

func (s *Service) authorizeSeveral(ctx context.Context, who authz.Principal, keys int) (view, error) {
	v, err := s.authorize(ctx, who, authz.Keys, authz.Operate)
	if err == nil && (keys == 0 || keys > MaxSeveral) {
		err = message.NewError(errkind.ErrInvalid, reason.New("several_keys_count", reason.Number("limit", MaxSeveral)))
	}
	return v, err
}

// AwaitSeveral puts the gateways' answers into the outcomes, after waiting at most the
// given time for all of them together.
func (s *Service) AwaitSeveral(ctx context.Context, who authz.Principal, outcomes []KeyOutcome, wait time.Duration) error {
	if err := need(who, authz.Keys, authz.Operate); err != nil {
		return err
	}
	deadline := time.Now().Add(wait)
	for i, o := range outcomes {
		if o.Err != nil || o.Request == nil || o.Request.State != store.Pending {
			continue
		}
		// After any other failure the request still stands as pending.
		if answered, err := s.Await(ctx, who, o.Request.ID, max(time.Until(deadline), 0)); err == nil {
			outcomes[i].Request = &answered
		} else if errors.Is(err, errkind.ErrRefused) {
			outcomes[i].Outcome, outcomes[i].Err = Outcome{}, err
		}
	}
	return nil
}

// DeskPeople lists by name the people in whose name the principal may lend keys.
// text finds words in the name and the staff number.
func (s *Service) DeskPeople(ctx context.Context, who authz.Principal, text string, w Window) (Page[Someone], error) {
	v, err := s.authorize(ctx, who, authz.Keys, authz.Operate)
	if err != nil {
		return Page[Someone]{}, err
	}
	words := newPersonSearch(text)
	return pageByName(w, v, words, func(p decision.Person) bool {
		return words.Matches(p.Name, p.StaffNumber) && v.borrowerInScope(authz.Operate, p.ID)
	}, func(p decision.Person) Someone { return Someone{p.ID, p.Name} }), nil
}
