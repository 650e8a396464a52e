package admin

import (
	"errors"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/custody"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func invalid(format string, args ...any) error {
	return errkind.Errorf(errkind.ErrInvalid, format, args...)
}

func forbidden(format string, args ...any) error {
	return errkind.Errorf(errkind.ErrForbidden, format, args...)
}

func notFound(format string, args ...any) error {
	return errkind.Errorf(errkind.ErrNotFound, format, args...)
}

func conflict(format string, args ...any) error {
	return errkind.Errorf(errkind.ErrConflict, format, args...)
}

func outOfScope(f authz.Function, op authz.Operation, what locale.Phrase) error {
	return forbidden("%s lies outside your permission to %s %s", what, op, f)
}

func need(who authz.Principal, f authz.Function, op authz.Operation) error {
	if !who.Can(f, op) {
		return forbidden("you do not hold the permission to %s %s", op, f)
	}
	return nil
}

func needEverywhere(who authz.Principal, f authz.Function, op authz.Operation) error {
	if !who.CanEverywhere(f, op) {
		return forbidden("you do not hold the permission to %s %s for the whole site", op, f)
	}
	return nil
}

func needField(who authz.Principal, field authz.Field) error {
	if !who.Sees(field) {
		return forbidden("you are denied the field %s", field)
	}
	return nil
}

func needRoot(who authz.Principal) error {
	if !who.IsRoot() {
		return forbidden("only root makes emergency overrides")
	}
	return nil
}

// publicError words the refusal of a draft so that it names no record
// which the principal may not see.
func (d *draft) publicError(err error) error {
	if lent, ok := errors.AsType[*custody.LentError](err); ok {
		return d.redactLoans(lent)
	}
	refusal, ok := errors.AsType[*decision.RecordError](err)
	switch {
	case !ok:
		return err
	case d.isHidden(refusal.Ref) || d.isHidden(refusal.Other):
		return conflict("this clashes with a record outside your department, which has the same badge, name or slot, or depends on this one (ask an administrator of the whole site)")
	case slices.Contains(d.change.Delete, refusal.Other):
		return conflict("%w", d.reader().Fault(err, d.change))
	case refusal.Ref.Kind == decision.KindBlock && !d.who.Sees(authz.Badges):
		// A block's id is the badge.
		return invalid("%w", refusal.Err)
	}
	return invalid("%w", d.reader().Fault(err, d.change))
}

// redactLoans leaves the keys and people of other departments out of a refusal.
func (v view) redactLoans(lent *custody.LentError) error {
	loans := slices.Clone(lent.Loans)
	for i, l := range loans {
		if !v.keyInScope(authz.Keys, authz.View, l.Key) {
			loans[i].Key = ""
		}
		if !v.borrowerInScope(authz.View, l.Person) {
			loans[i].Person, loans[i].Holder = 0, ""
		}
	}
	return conflict("%w", &custody.LentError{Loans: loans})
}
