package admin

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Return is a loan that has ended by a return, with its key's questions. It is for the
// key's desk and, for [cabinet.AskFor], for whoever held or brought the key.
type Return struct {
	Loan     int64          `json:"loan_id"`
	Key      decision.KeyID `json:"key"`
	Label    string         `json:"label,omitempty"`
	Returned time.Time      `json:"returned"`
	// Holder is zero for someone whom the principal may not know.
	Holder     decision.PersonID `json:"user_id,omitempty"`
	HolderName string            `json:"name,omitempty"`
	Questions  []ReturnQuestion  `json:"questions"`
}

// ReturnQuestion is a question, and what one return has answered.
type ReturnQuestion struct {
	decision.Question
	Answer string `json:"answer,omitempty"`
	// Open says that the answer is still asked for.
	Open bool `json:"open,omitempty"`
}

// Open returns the names of the questions that are still asked.
func (r Return) Open() (names []string) {
	for _, q := range r.Questions {
		if q.Open {
			names = append(names, q.Name)
		}
	}
	return names
}

// ReturnQuery chooses among the returns with open questions.
type ReturnQuery struct {
	Window
	// Mine keeps those of the principal's own person.
	Mine bool
}

// Unanswered lists the returns with open questions, newest first.
func (s *Service) Unanswered(ctx context.Context, who authz.Principal, q ReturnQuery) (Page[Return], error) {
	v, err := s.authorizeKeys(ctx, who, authz.Operate)
	if err != nil {
		return Page[Return]{}, err
	}
	loans, err := s.store.AskedLoans(ctx, v.now.Add(-cabinet.AskFor))
	return pageOf(q.Window, slices.Values(loans), func(l store.Loan) bool {
		return (v.isOwnReturn(l) || !q.Mine && v.canAnswer(l)) && len(v.openQuestions(l)) > 0
	}, v.showReturn), err
}

// Return finds the return that ended a loan.
func (s *Service) Return(ctx context.Context, who authz.Principal, loan int64) (Return, error) {
	v, err := s.authorizeKeys(ctx, who, authz.Operate)
	if err != nil {
		return Return{}, err
	}
	l, err := v.answerable(s.store.Loan(ctx, loan))
	return v.showReturn(l), err
}

// LastReturn finds the latest return of a key that has questions.
func (s *Service) LastReturn(ctx context.Context, who authz.Principal, key decision.KeyID) (Return, error) {
	v, err := s.authorizeKeys(ctx, who, authz.Operate)
	if err != nil {
		return Return{}, err
	}
	if len(v.policy.QuestionsOf(key)) == 0 {
		return Return{}, noSuchReturn()
	}
	for l, err := range s.store.Loans(ctx, store.LoanFilter{Key: key, NewestFirst: true}) {
		if err != nil || l.Ending == store.Returned {
			l, err = v.answerable(l, err)
			return v.showReturn(l), err
		}
	}
	return Return{}, noSuchReturn()
}

// Answer gives or corrects answers about a return, all or none. An empty one says nothing.
// confirmed accepts a rising number that is below the last. It reports whether an answer
// has taken the key out of service.
func (s *Service) Answer(ctx context.Context, who authz.Principal, loan int64, answers []store.Answer, confirmed bool) (outOfService bool, _ error) {
	v, err := s.authorizeKeys(ctx, who, authz.Operate)
	if err != nil {
		return false, err
	}
	err = s.store.Update(ctx, func(tx *store.Tx) (err error) {
		if v.policy, err = tx.Policy(ctx); err != nil {
			return err
		}
		l, err := v.answerable(tx.Loan(ctx, loan))
		if err != nil {
			return err
		}
		holdings, err := keystate.ByKey(tx.Holdings(ctx))
		if err != nil {
			return err
		}
		events, err := v.answerEvents(l, holdings.Of(l.Key).Replies, answers, confirmed)
		if err != nil {
			return err
		}
		for _, e := range events {
			tx.Record(custody.ToJournal(e))
			if e.Type == cabinet.KeyOutOfService {
				if err := addFault(ctx, tx, custody.ToJournal(e)); err != nil {
					return err
				}
				outOfService = true
			}
		}
		return nil
	})
	return outOfService && err == nil, v.refusal(err)
}

// answerEvents returns the events for those answers that are new to a loan.
func (v view) answerEvents(l store.Loan, replies decision.Replies, answers []store.Answer, confirmed bool) (events []cabinet.Event, _ error) {
	questions := v.policy.QuestionsOf(l.Key)
	person := l.Holder
	if v.isSelf(l.Other) {
		person = l.Other
	}
	for _, given := range answers {
		if strings.TrimSpace(given.Value) == "" {
			continue
		}
		i := slices.IndexFunc(questions, func(q decision.Question) bool { return q.Name == given.Question })
		if i < 0 {
			return nil, message.NewError(errkind.ErrInvalid, reason.New("no_such_question", reason.Text("question", given.Question)))
		}
		q := questions[i]
		questions = slices.Delete(questions, i, i+1) // It takes one answer.
		if given.Value == answerTo(l, q) {
			continue
		}
		a := cabinet.Answer{Key: l.Key, Returned: l.Until, Person: person, Holder: l.Holder, Question: q, Text: given.Value, Confirmed: confirmed}
		e, verdict := a.Check(v.policy, replies)
		switch {
		case verdict.Code == cabinet.CodeBelowLast:
			return nil, refuse(verdict.Code, verdict.Message)
		case !verdict.Granted:
			return nil, message.NewError(errkind.ErrInvalid, verdict.Message)
		case e.Comment == answerTo(l, q):
			continue
		}
		e.By = v.who.By()
		events = append(events, e)
		if fault, ok := cabinet.FaultOf(q, e); ok {
			events = append(events, fault)
		}
	}
	return events, nil
}

func answerTo(l store.Loan, q decision.Question) string {
	if i := slices.IndexFunc(l.Answers, func(a store.Answer) bool { return a.Question == q.Name }); i >= 0 {
		return l.Answers[i].Value
	}
	return ""
}

func noSuchReturn() error {
	return message.NewError(errkind.ErrNotFound, reason.New("no_such_return"))
}

// answerable passes on a loan that has just been read, if the principal may answer for it.
func (v view) answerable(l store.Loan, err error) (store.Loan, error) {
	if errors.Is(err, store.ErrNotFound) || err == nil && (l.Ending != store.Returned || !v.canAnswer(l)) {
		return store.Loan{}, noSuchReturn()
	}
	return l, err
}

func (v view) canAnswer(l store.Loan) bool {
	return v.isOwnReturn(l) || v.keyInScope(authz.Keys, authz.Operate, l.Key)
}

func (v view) isOwnReturn(l store.Loan) bool {
	return v.who.CanOwn(authz.Operate) && (v.isSelf(l.Holder) || v.isSelf(l.Other)) && v.now.Sub(l.Until) <= cabinet.AskFor
}

func (v view) openQuestions(l store.Loan) []decision.Question {
	var answered []string
	for _, a := range l.Answers {
		answered = append(answered, a.Question)
	}
	return v.policy.OpenQuestions(l.Key, l.Asked, answered)
}

func (v view) showReturn(l store.Loan) Return {
	key, _ := v.policy.Key(l.Key)
	r := Return{Loan: l.ID, Key: l.Key, Label: key.Label, Returned: l.Until, Questions: []ReturnQuestion{}}
	if l.Holder != 0 && v.borrowerInScope(authz.Operate, l.Holder) {
		holder, _ := v.policy.Person(l.Holder)
		r.Holder, r.HolderName = l.Holder, holder.Name
	}
	open := v.openQuestions(l)
	for _, q := range v.policy.QuestionsOf(l.Key) {
		isOpen := slices.ContainsFunc(open, func(o decision.Question) bool { return o.Name == q.Name })
		r.Questions = append(r.Questions, ReturnQuestion{Question: q, Answer: answerTo(l, q), Open: isOpen})
	}
	return r
}
