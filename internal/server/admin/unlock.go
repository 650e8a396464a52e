package admin

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/report"
)

// Unlock unlocks a door once, within ten seconds or never, and waits
// for its gateway's answer.
func (s *Service) Unlock(ctx context.Context, who authz.Principal, id decision.DoorID, comment string) (Request, error) {
	return s.unlock(ctx, who, id, false, comment)
}

// OverrideDoor is [Service.Unlock] past a lockdown or an interlock. It is for
// root alone, needs a reason, and raises an alarm.
func (s *Service) OverrideDoor(ctx context.Context, who authz.Principal, id decision.DoorID, reason string) (Request, error) {
	if err := needRoot(who); err != nil {
		return Request{}, err
	}
	return s.unlock(ctx, who, id, true, reason)
}

func (s *Service) unlock(ctx context.Context, who authz.Principal, id decision.DoorID, override bool, comment string) (Request, error) {
	request, err := s.sendUnlock(ctx, who, id, override, comment)
	if err != nil {
		return Request{}, err
	}
	return s.await(ctx, who, request.ID, unlockAnswerTimeout)
}

func (s *Service) sendUnlock(ctx context.Context, who authz.Principal, id decision.DoorID, override bool, comment string) (request Request, err error) {
	v, err := s.authorize(ctx, who, authz.Doors, authz.Operate)
	if err != nil {
		return Request{}, err
	}
	if !v.doorInScope(authz.Doors, authz.Operate, id) {
		if _, err := v.door(id); err != nil {
			return Request{}, err
		}
		return Request{}, outOfScope(authz.Doors, authz.Operate, locale.T("the door"))
	}
	check := checkComment
	if override {
		check = checkOverride
	}
	if err := check(comment); err != nil {
		return Request{}, err
	}
	err = s.store.Update(ctx, func(tx *store.Tx) error {
		policy, err := tx.Policy(ctx)
		if err != nil {
			return err
		}
		door, ok := policy.Door(id)
		if !ok {
			return notFound("there is no door %d", id)
		}
		request, err = send(ctx, tx, doorPlace(policy, door),
			report.Command{Action: report.Unlock, Door: door.Name, DoorID: id, Override: override, By: who.By(), Comment: comment})
		return err
	})
	return request, v.refusal(err)
}
