package admin

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// desk is the lending desk with one key on it, inside the store's lock. That lock is
// why two clerks cannot issue one key.
type desk struct {
	cabinet.Desk
	operator keyOperator
	tx       *store.Tx
	key      decision.Key
	holding  decision.Holding
}

// atDesk runs act in a transaction, for a principal who may operate the key. A
// refusal by the rules of package cabinet is committed to the history too.
func (s *Service) atDesk(ctx context.Context, who authz.Principal, key decision.KeyID, comment string, act func(*desk) (Outcome, error)) (Outcome, error) {
	v, err := s.authorizeKeys(ctx, who, authz.Operate)
	if err != nil {
		return Outcome{}, err
	}
	if err := checkComment(comment); err != nil {
		return Outcome{}, err
	}
	var (
		d       *desk
		outcome Outcome
		refusal *cabinet.RefusedError
	)
	err = s.store.Update(ctx, func(tx *store.Tx) (err error) {
		if d, err = v.openDesk(ctx, tx, key, comment); err != nil {
			return err
		}
		if outcome, err = act(d); errors.As(err, &refusal) {
			tx.Record(custody.ToJournal(refusal.Event))
			return nil
		}
		if err == nil && outcome.Event != nil {
			outcome.Event.Seq, err = tx.LastSeq(ctx)
		}
		return err
	})
	if err == nil && refusal != nil {
		err = refuse(refusal.Event.Code, refusal.Event.Message)
	}
	if err != nil {
		return Outcome{}, v.refusal(err)
	}
	return d.operator.showOutcome(outcome), nil
}

func (v view) openDesk(ctx context.Context, tx *store.Tx, id decision.KeyID, comment string) (*desk, error) {
	policy, err := tx.Policy(ctx)
	if err != nil {
		return nil, err
	}
	holdings, err := keystate.ByKey(tx.Holdings(ctx))
	if err != nil {
		return nil, err
	}
	d := &desk{
		Desk: cabinet.Desk{Engine: policy, Holdings: holdings, Now: time.Now().UTC().Truncate(time.Millisecond), By: v.who.By(), Comment: comment},
		tx:   tx, holding: holdings.Of(id),
	}
	if d.operator, err = v.keyOperator(d.holding); err != nil {
		return nil, err
	}
	// A key that was deleted while it was out can still come back.
	if d.key, err = needKey(policy, id); err != nil && d.holding.State == decision.Available {
		return nil, err
	}
	return d, nil
}

// adoptStranded lets a clerk treat the key as the desk's own if it is out and no
// gateway has its cabinet, since nothing else could end that loan. The stored key is
// unchanged. A revoked gateway keeps its cabinets until it is retired.
func (d *desk) adoptStranded(ctx context.Context) error {
	if !d.operator.clerk || d.key.Cabinet == "" || d.holding.State != decision.Issued {
		return nil
	}
	gateways, err := d.tx.Gateways(ctx)
	if err != nil || slices.ContainsFunc(gateways, cabinetPlace(d.key.Cabinet).in) {
		return err
	}
	d.key.Cabinet, d.key.Slot, d.key.Tag = "", 0, ""
	d.Engine, err = d.Engine.Apply(decision.Change{Put: decision.Policy{Keys: []decision.Key{d.key}}})
	return err
}

// checkLoan refuses a request that means another loan than the key's present one.
func (d *desk) checkLoan(meant decision.LoanID) error {
	switch {
	case meant == "" || meant == d.holding.Loan():
		return nil
	case d.holding.State == decision.Issued:
		return refuse(cabinet.CodeLoanChanged, reason.New("loan_changed_since_seen"))
	default:
		return refuse(cabinet.CodeLoanChanged, reason.New("loan_ended_"+string(d.holding.State)))
	}
}

// loanFor returns the loan that a command in a person's name must name. What is
// asked in the holder's name is for the present loan, however long it waits.
func (d *desk) loanFor(person decision.PersonID, meant decision.LoanID) decision.LoanID {
	if d.holding.State == decision.Issued && person == d.holding.Holder {
		return d.holding.Loan()
	}
	return meant
}

// checkTerms checks a new loan's key, people and due time.
func (d *desk) checkTerms(loan Loan) error {
	if err := d.operator.needRightToSetTerms(loan); err != nil {
		return err
	}
	if _, err := needKey(d.Engine, loan.Key); err != nil {
		return err
	}
	if d.key.Cabinet != "" && len(loan.Approvers) > 0 {
		return invalid("key %q is kept in cabinet %q, which takes the approvers' badges", loan.Key, d.key.Cabinet)
	}
	if len(loan.Approvers) > 2 {
		return invalid("a loan has at most 2 approvers")
	}
	return needPeople(d.Engine, append([]decision.PersonID{loan.Person}, loan.Approvers...)...)
}

// checkDue refuses at once a due time that the key's gateway would refuse.
func (d *desk) checkDue(loan Loan) error {
	if v := d.CheckDue(loan.Key, loan.Person, loan.Due); !v.Granted {
		return d.refusal(loan.Person, v)
	}
	return nil
}

// sendHandOver names the due time if it has to change, so that a gateway which
// would keep the old one is not asked.
func (d *desk) sendHandOver(ctx context.Context, meant decision.LoanID, loan Loan) (Outcome, error) {
	if due := d.InTime(loan.Key, loan.Person, d.holding.Due); loan.Due.IsZero() && due.After(d.Now) && !due.Equal(d.holding.Due) {
		loan.Due = due
	}
	if err := d.checkDue(loan); err != nil {
		return Outcome{}, err
	}
	from := d.holding.Holder
	return d.send(ctx, report.Command{Action: report.HandOver, Person: from, To: loan.Person, Loan: d.loanFor(from, meant), Due: loan.Due})
}

// checkBringer accepts zero, and a holder who has been deleted.
func (d *desk) checkBringer(person decision.PersonID) error {
	if person == 0 {
		return nil
	}
	if err := d.operator.needRightToActFor(person); err != nil || person == d.holding.Holder {
		return err
	}
	return needPeople(d.Engine, person)
}

func (d *desk) record(e cabinet.Event, err error) (Outcome, error) {
	if err != nil {
		return Outcome{}, err
	}
	recorded := custody.ToJournal(e)
	recorded.Gateway = store.ServerName
	d.tx.Record(recorded)
	return Outcome{Event: &recorded}, nil
}

func (d *desk) refusal(person decision.PersonID, v cabinet.Verdict) error {
	return &cabinet.RefusedError{Event: cabinet.Event{
		Time: d.Now, Type: cabinet.AccessDenied, Person: person, Key: d.holding.Key, Cabinet: d.key.Cabinet,
		Code: v.Code, Message: v.Message, Rule: v.Rule, By: d.By, Comment: d.Comment,
	}}
}

func (d *desk) notOut(person decision.PersonID) error {
	return d.refusal(person, cabinet.Verdict{Code: cabinet.CodeNotIssued, Message: reason.New("key_not_out")})
}

// send passes a command on to the gateway of the key's cabinet.
func (d *desk) send(ctx context.Context, command report.Command) (Outcome, error) {
	command.Key, command.By, command.Comment = d.key.ID, d.By, d.Comment
	request, err := send(ctx, d.tx, cabinetPlace(d.key.Cabinet), command)
	return Outcome{Request: &request}, err
}

func (l Loan) atDesk() cabinet.Loan {
	return cabinet.Loan{Key: l.Key, Person: l.Person, Approvers: l.Approvers, Due: l.Due}
}

func needKey(policy *decision.Engine, id decision.KeyID) (decision.Key, error) {
	key, ok := policy.Key(id)
	if !ok {
		return key, notFound("there is no key %q", id)
	}
	return key, nil
}

func needPeople(policy *decision.Engine, ids ...decision.PersonID) error {
	for _, id := range ids {
		if _, ok := policy.Person(id); !ok {
			return notFound("there is no person %d", id)
		}
	}
	return nil
}
