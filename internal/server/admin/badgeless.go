package admin

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base32"
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// The methods here open a door or a slot at once for someone who shows no badge. They
// check only who may ask. The gateway decides by its own policy, and each method waits
// for its answer.

// The limits of an [Attempt].
const (
	maxIdempotencyKey = 128
	maxTypedPIN       = 32
)

// Attempt is what comes with a request to open a door or a slot without a badge.
type Attempt struct {
	// IdempotencyKey, unless empty, makes a repeat return what came of the first request.
	IdempotencyKey string
	// PIN is the principal's own, where the door or cabinet asks for one.
	PIN string
}

// OpenDoor opens a door for the principal's own person, as their badge would.
func (s *Service) OpenDoor(ctx context.Context, who authz.Principal, id decision.DoorID, a Attempt) (request Request, err error) {
	if err := needOwnAccess(who); err != nil {
		return Request{}, err
	}
	v, err := s.view(ctx, who)
	if err != nil {
		return Request{}, err
	}
	door, ok := v.policy.Door(id)
	if !ok || !v.canViewDoor(door) && v.policy.CheckDoor(who.Person, id, decision.At(v.now)).Reason == decision.ReasonNoRule {
		return Request{}, notFound("there is no door %d", id)
	}
	command := report.Command{Action: report.Open, Door: door.Name, DoorID: id, Person: who.Person, By: who.By()}
	err = s.store.Update(ctx, func(tx *store.Tx) (err error) {
		request, err = v.sendOnce(ctx, tx, doorPlace(v.policy, door), command, a)
		return err
	})
	if err != nil {
		return Request{}, v.refusal(err)
	}
	return s.await(ctx, who, request.ID, unlockAnswerTimeout)
}

// TakeKey releases a cabinet's key to the principal's own person, as their badge would.
func (s *Service) TakeKey(ctx context.Context, who authz.Principal, key decision.KeyID, a Attempt) (Request, error) {
	if err := needOwnAccess(who); err != nil {
		return Request{}, err
	}
	return s.openSlot(ctx, who, Loan{Key: key}, a, func(*desk) (report.Command, error) {
		return report.Command{Action: report.Take, Person: who.Person}, nil
	})
}

// ReturnKey opens the slot of a key that the principal's own person holds. meant is as
// for [Service.CheckIn].
func (s *Service) ReturnKey(ctx context.Context, who authz.Principal, key decision.KeyID, meant decision.LoanID, a Attempt) (Request, error) {
	if err := needOwnAccess(who); err != nil {
		return Request{}, err
	}
	return s.openSlot(ctx, who, Loan{Key: key}, a, func(*desk) (report.Command, error) {
		return report.Command{Action: report.Return, Person: who.Person, Loan: meant}, nil
	})
}

// IssueNow has a clerk release a cabinet's key to another person, under that person's
// rules. A clerk's own key would get round a cabinet that takes no phones.
func (s *Service) IssueNow(ctx context.Context, who authz.Principal, loan Loan, a Attempt) (Request, error) {
	return s.openSlot(ctx, who, loan, a, func(d *desk) (report.Command, error) {
		if err := d.operator.needClerk(); err != nil {
			return report.Command{}, err
		}
		if d.operator.isSelf(loan.Person) {
			return report.Command{}, message.NewError(errkind.ErrForbidden, reason.New("clerk_is_borrower"))
		}
		if err := d.operator.needRightToActFor(loan.Person); err != nil {
			return report.Command{}, err
		}
		return report.Command{Action: report.Issue, Person: loan.Person, Clerk: who.Person, Due: loan.Due}, d.checkTerms(loan)
	})
}

// TakeBackNow has a clerk open the slot of a key that loan.Person brings, or else its holder.
func (s *Service) TakeBackNow(ctx context.Context, who authz.Principal, meant decision.LoanID, loan Loan, a Attempt) (Request, error) {
	return s.openSlot(ctx, who, loan, a, func(d *desk) (report.Command, error) {
		if err := d.operator.needClerk(); err != nil {
			return report.Command{}, err
		}
		person := cmp.Or(loan.Person, d.holding.Holder)
		return report.Command{Action: report.TakeBack, Person: person, Loan: d.loanFor(person, meant)}, d.checkBringer(loan.Person)
	})
}

// openSlot sends the command that prepare returns to the cabinet of loan.Key.
func (s *Service) openSlot(ctx context.Context, who authz.Principal, loan Loan, a Attempt, prepare func(*desk) (report.Command, error)) (Request, error) {
	outcome, err := s.atDesk(ctx, who, loan.Key, loan.Comment, func(d *desk) (Outcome, error) {
		command, err := prepare(d)
		if err != nil {
			return Outcome{}, err
		}
		if d.key.Cabinet == "" {
			return Outcome{}, message.NewError(errkind.ErrInvalid, reason.New("key_has_no_slot"))
		}
		command.Key, command.By, command.Comment = d.key.ID, d.By, d.Comment
		request, err := d.operator.sendOnce(ctx, d.tx, cabinetPlace(d.key.Cabinet), command, a)
		return Outcome{Request: &request}, err
	})
	if err != nil {
		return Request{}, err
	}
	return s.await(ctx, who, outcome.Request.ID, unlockAnswerTimeout)
}

// sendOnce is [send], unless the attempt has been sent before. The PIN goes as a proof.
func (v view) sendOnce(ctx context.Context, tx *store.Tx, to place, command report.Command, a Attempt) (Request, error) {
	if len(a.IdempotencyKey) > maxIdempotencyKey || len(a.PIN) > maxTypedPIN {
		return Request{}, message.NewError(errkind.ErrInvalid,
			reason.New("attempt_too_long", reason.Number("pin", maxTypedPIN), reason.Number("key", maxIdempotencyKey)))
	}
	command.ID = a.requestID(command)
	if earlier, err := tx.Request(ctx, command.ID); !errors.Is(err, store.ErrNotFound) {
		return earlier, err
	}
	if command.Person == 0 {
		return Request{}, message.NewError(errkind.ErrInvalid, reason.New("nobody_holds_key"))
	}
	if a.PIN != "" {
		typist, _ := v.policy.Person(v.who.Person)
		command.PIN = typist.ProvePIN(a.PIN, command.ID)
	}
	return send(ctx, tx, to, command)
}

// requestID is the same for each repeat of an attempt, and for nobody else's.
func (a Attempt) requestID(c report.Command) string {
	if a.IdempotencyKey == "" {
		return rand.Text()
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %d %q %q", c.By, c.Action, c.DoorID, c.Key, a.IdempotencyKey))
	return base32.StdEncoding.EncodeToString(sum[:20])
}

func needOwnAccess(who authz.Principal) error {
	if !who.CanOwn(authz.Operate) {
		return message.NewError(errkind.ErrForbidden, reason.New("phone_needs_person"))
	}
	return nil
}

func (o keyOperator) needClerk() error {
	if !o.clerk {
		return outOfScope(authz.Keys, authz.Operate, locale.T("the key"))
	}
	return nil
}
