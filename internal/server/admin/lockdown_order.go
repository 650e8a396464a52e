package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// CodeDropsExemption refuses a second lockdown that would take an exemption away unasked.
const CodeDropsExemption = "drops_exemption"

// Lockdown shuts a door group or, with zero, the whole site, to all but the
// exempt groups and those that the site always exempts.
//
// If it is already locked down, nil keeps its exempt groups, and a list that
// leaves one of them out is refused: whoever exempted them is counting on it.
func (a Actor) Lockdown(ctx context.Context, doorGroup decision.GroupID, exempt []decision.GroupID, reason string) error {
	return a.setLockdown(ctx, decision.Lockdown{DoorGroup: doorGroup, Active: true, Exempt: exempt, Reason: reason}, false)
}

// ReplaceLockdown is [Actor.Lockdown] with exactly these exempt groups, whichever it had.
func (a Actor) ReplaceLockdown(ctx context.Context, doorGroup decision.GroupID, exempt []decision.GroupID, reason string) error {
	return a.setLockdown(ctx, decision.Lockdown{DoorGroup: doorGroup, Active: true, Exempt: exempt, Reason: reason}, true)
}

// Lift ends the lockdown of a door group or, with zero, that of the site. It
// does so even if the server knows of none, because a gateway may have set one.
func (a Actor) Lift(ctx context.Context, doorGroup decision.GroupID, reason string) error {
	return a.setLockdown(ctx, decision.Lockdown{DoorGroup: doorGroup, Reason: reason}, true)
}

func (a Actor) setLockdown(ctx context.Context, l decision.Lockdown, replace bool) error {
	if err := checkComment(l.Reason); err != nil {
		return err
	}
	act, comment := event.LockdownLifted, l.Reason
	if l.Active {
		act = event.LockdownStarted
	}
	l.Reason = oneLine(comment)
	return blameInput(a.Store.Update(ctx, func(tx *store.Tx) error {
		return tx.Edit(ctx, a.By, func(policy *decision.Engine, _ func(decision.Kind) int64) (decision.Change, error) {
			scope, err := lockdownScope(policy, l)
			if err != nil {
				return decision.Change{}, err
			}
			previous, _ := policy.Lockdown(l.DoorGroup)
			if previous.Active && l.Active {
				if l.Exempt == nil && !replace {
					l.Exempt = previous.Exempt
				}
				if !replace && slices.ContainsFunc(previous.Exempt, func(id decision.GroupID) bool { return !slices.Contains(l.Exempt, id) }) {
					return decision.Change{}, refuse(CodeDropsExemption, "a lockdown is already ordered for %s, and exempts a group that this one leaves out "+
						"(name that group too, name none, or ask to replace the exempt groups)", scope)
				}
				l.Reason = cmp.Or(l.Reason, previous.Reason)
			}
			l.Exempt = slices.Compact(slices.Sorted(slices.Values(l.Exempt)))
			// Gateways order acts by their time, so a slow clock must not put this one first.
			l.Time = time.Now().UTC()
			if !l.Time.After(previous.Time) {
				l.Time = previous.Time.Add(time.Millisecond)
			}
			tx.Record(event.Event{
				Type: act, By: a.By, Subject: lockdownSubject(l.DoorGroup), Reason: "ordered for " + scope,
				Personal: event.Personal{Comment: comment},
			})
			return decision.Change{Put: decision.Policy{Lockdowns: []decision.Lockdown{l}}}, nil
		})
	}))
}

func lockdownSubject(doorGroup decision.GroupID) string { return fmt.Sprintf("lockdown:%d", doorGroup) }

// lockdownScope checks a lockdown's groups, and says in words what it covers.
func lockdownScope(policy *decision.Engine, l decision.Lockdown) (string, error) {
	for _, id := range l.Exempt {
		if _, ok := policy.Group(decision.KindGroup, id); !ok {
			return "", notFound("there is no group %d", id)
		}
	}
	if l.DoorGroup == 0 {
		return "the whole site", nil
	}
	group, ok := policy.Group(decision.KindDoorGroup, l.DoorGroup)
	if !ok {
		return "", notFound("there is no door group %d", l.DoorGroup)
	}
	return fmt.Sprintf("door group %q", group.Name), nil
}

// Block bars a badge everywhere, and returns its owner, or zero if it has none.
func (a Actor) Block(ctx context.Context, text, reason string) (owner decision.PersonID, err error) {
	badge, err := decision.ParseBadge(text)
	if err != nil {
		return 0, invalid("%v", err)
	}
	if err := checkComment(reason); err != nil {
		return 0, err
	}
	err = a.Store.Edit(ctx, a.By, func(policy *decision.Engine, _ func(decision.Kind) int64) (decision.Change, error) {
		owner = policy.Identify(badge).Person
		return decision.Change{Put: decision.Policy{Blocks: []decision.Block{{Badge: badge, Reason: oneLine(reason)}}}}, nil
	})
	return owner, blameInput(err)
}

// Unblock lifts the block of a badge.
func (a Actor) Unblock(ctx context.Context, text string) error {
	badge, err := decision.ParseBadge(text)
	if err != nil {
		return invalid("%v", err)
	}
	return a.Store.Edit(ctx, a.By, func(policy *decision.Engine, _ func(decision.Kind) int64) (decision.Change, error) {
		if _, ok := policy.Block(badge); !ok {
			return decision.Change{}, notFound("badge %s is not blocked", badge)
		}
		return decision.Change{Delete: []decision.Ref{BlockRef(badge)}}, nil
	})
}

// oneLine makes a comment fit for the policy, which takes no control characters.
// A pasted line break must not hold up a lockdown.
func oneLine(comment string) string {
	return strings.Join(strings.FieldsFunc(comment, func(r rune) bool {
		return unicode.In(r, unicode.White_Space, unicode.Cc, unicode.Bidi_Control)
	}), " ")
}

// blameInput turns the engine's objection to a new record into [errkind.ErrInvalid].
func blameInput(err error) error {
	if objection, ok := errors.AsType[*decision.RecordError](err); ok {
		return invalid("%v", objection)
	}
	return err
}
