package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	// DefaultCodeDays is for how many days, the first included, a code without an end works.
	DefaultCodeDays = 7
	// codeRetention is how long a code stays in the policy after its end.
	codeRetention = 90 * 24 * time.Hour
)

// CodeTerms says when and how often a new code works.
type CodeTerms struct {
	ValidFrom  decision.Bound `json:"valid_from,omitzero" required:"false" doc:"A date, or a date and time, on the site's clock. At once if left out."`
	ValidUntil decision.Bound `json:"valid_until,omitzero" required:"false" doc:"The last day, or the minute at which it ends. It lasts 7 days if left out."`
	Uses       int            `json:"uses,omitempty" minimum:"0" maximum:"10000" doc:"How many times it opens. Any number if left out."`
}

// NewCode is a code that has just been made. Its digits are stored nowhere, so
// this is the one chance to show them.
type NewCode struct {
	ID     decision.CodeID
	Digits string
	// CodeTerms has the end also if none was asked for.
	CodeTerms
}

// QRText returns what the code's QR code must hold.
func (c NewCode) QRText() string { return idreader.CodePrefix + c.Digits }

// AddCode makes a code for a person, and gives it as [Result.Code]. It takes what
// giving them a badge does.
func AddCode(id decision.PersonID, terms CodeTerms) Edit {
	return editPerson(id, func(d *draft, p decision.Person) error {
		if err := d.addCode(p.ID, terms); err != nil {
			return err
		}
		code := d.change.Put.Codes[0]
		start := slices.MaxFunc([]time.Time{d.now, code.Validity().Start(d.policy.Location())}, time.Time.Compare)
		if answer := d.policy.CheckPerson(p.ID, decision.At(start)); !answer.Granted {
			d.result.Warnings = append(d.result.Warnings,
				d.reader().Say(reason.New("code_for_inactive_person", reason.Nested("cause", reason.Explain(d.policy, answer)))))
		}
		return nil
	})
}

// addCode adds a code to the draft, which may have only one.
func (d *draft) addCode(person decision.PersonID, terms CodeTerms) error {
	if terms.ValidUntil.IsZero() {
		terms.ValidUntil = decision.BoundOn(d.firstDay(terms.ValidFrom).AddDays(DefaultCodeDays - 1))
	}
	code := decision.Code{Person: person, ValidFrom: terms.ValidFrom, ValidUntil: terms.ValidUntil, Uses: terms.Uses}
	if d.policy.PhaseOf(code.Validity(), decision.At(d.now)) == decision.Ended {
		return message.NewError(errkind.ErrInvalid, reason.New("code_ends_in_past", reason.Text("end", terms.ValidUntil.String())))
	}
	code, digits, err := d.policy.NewCode(code, decision.At(d.now))
	if err != nil {
		return err
	}
	code.ID = decision.CodeID(d.newID(decision.KindCode))
	d.change.Put.Codes = append(d.change.Put.Codes, code)
	if !d.previewing {
		d.result.Code = NewCode{code.ID, digits, terms}
	}
	return nil
}

// RevokeCode ends a code for good. Like a block, it also keeps the code from returning a key.
func RevokeCode(id decision.CodeID) Edit {
	return Edit{authz.People, authz.Operate, func(d *draft) error {
		code, err := find(d.view, schema.Codes, id)
		code.Revoked = true
		d.change.Put.Codes = append(d.change.Put.Codes, code)
		return err
	}}
}

// putCode judges a new code like a new badge of its person, and a revocation like a block.
func (g guard) putCode(code decision.Code, change decision.Change) error {
	if old, stored := g.policy.Code(code.ID); stored && !movesPass(old, code, change) {
		if old.Revoked = true; old != code {
			return message.NewError(errkind.ErrForbidden, reason.New("code_cannot_change"))
		}
		if !g.personInScope(authz.People, authz.Operate, code.Person) {
			return outOfScope(authz.People, authz.Operate, locale.T("the code"))
		}
		return nil
	}
	if err := needField(g.who, authz.Badges); err != nil {
		return err
	}
	person, stored := g.policy.Person(code.Person)
	if !stored && slices.ContainsFunc(change.Put.People, func(p decision.Person) bool { return p.ID == code.Person }) {
		return nil // Adding the person is judged by itself.
	}
	if !g.personInScope(authz.People, authz.Change, code.Person) {
		return outOfScope(authz.People, authz.Change, locale.T("the person"))
	}
	return g.refuseStronger(authz.Change, person)
}

// deleteCode lets a code go with its person, as in an import that prunes.
func (g guard) deleteCode(code decision.Code) error {
	if !g.personInScope(authz.People, authz.Delete, code.Person) {
		return outOfScope(authz.People, authz.Delete, locale.T("the code"))
	}
	return nil
}

// ForgetEndedCodes deletes the codes that ended 90 days before now, except those
// that still have a key to return. The history keeps them.
func (s *Service) ForgetEndedCodes(ctx context.Context, who authz.Principal, now time.Time) error {
	if err := needEverywhere(who, authz.People, authz.Delete); err != nil {
		return err
	}
	ended := func(policy *decision.Engine) []decision.Code {
		return listOf(policy.Codes(), func(c decision.Code) bool {
			return policy.PhaseOf(c.Validity(), decision.At(now.Add(-codeRetention))) == decision.Ended
		}, itself)
	}
	if policy, err := s.store.Policy(ctx); err != nil || len(ended(policy)) == 0 {
		return err
	}
	return s.operate(ctx, who, func(tx *store.Tx, d *draft) error {
		holdings, err := tx.Holdings(ctx)
		lent := map[decision.CodeID]bool{}
		for _, h := range holdings {
			lent[h.CodeID] = true
		}
		for _, code := range ended(d.policy) {
			if !lent[code.ID] {
				d.delete(codeRef(code.ID))
			}
		}
		return err
	})
}

func codeRef(id decision.CodeID) decision.Ref { return decision.NumberRef(decision.KindCode, id) }
