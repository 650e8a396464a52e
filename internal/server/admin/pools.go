package admin

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/booking"
	"github.com/keyward-project/keyward/internal/server/keystate"
)

// Pool is a key group of which any key will do, as far as the principal may see it.
type Pool struct {
	ID   decision.GroupID `json:"kgroup_id"`
	Name string           `json:"name"`
	Keys []decision.KeyID `json:"keys"`
	// Free counts the keys that are in, in service and not reserved just now.
	Free int `json:"free"`
	// AnyIn says that a key is in and in service. If none is free, it is kept for someone.
	AnyIn bool `json:"-"`
	// Clerk says that the principal may lend and reserve its keys for others, and
	// Borrower that they may for themselves.
	Clerk    bool `json:"-"`
	Borrower bool `json:"-"`
}

// Pools lists by name the pools with a key that the principal may see or use.
func (s *Service) Pools(ctx context.Context, who authz.Principal) ([]Pool, error) {
	v, err := s.authorizeKeys(ctx, who, authz.View)
	if err != nil {
		return nil, err
	}
	pools := []Pool{}
	var holdings cabinet.Holdings
	for group := range v.policy.Groups(decision.KindKeyGroup) {
		pool, err := v.pool(group.ID)
		if err != nil {
			continue
		}
		if holdings == nil {
			if holdings, err = keystate.ByKey(s.store.Holdings(ctx)); err != nil {
				return nil, err
			}
		}
		pool.Free = v.countFree(pool.Keys, holdings)
		pool.AnyIn = slices.ContainsFunc(pool.Keys, func(id decision.KeyID) bool {
			key, _ := v.policy.Key(id)
			return key.OutOfService == "" && holdings.Of(id).State == decision.Available
		})
		pools = append(pools, pool)
	}
	search.SortIn(who.Locale, pools, func(p Pool) string { return p.Name })
	return pools, nil
}

// pool gives the same error for one that the principal may not see as for none.
func (v view) pool(id decision.GroupID) (Pool, error) {
	group, _ := v.policy.Group(decision.KindKeyGroup, id)
	pool := Pool{ID: id, Name: group.Name}
	for _, key := range v.policy.PoolKeys(id) {
		usable := v.who.CanOwn(authz.View) && v.canUseKey(key)
		if usable || v.keyInScope(authz.Keys, authz.View, key) {
			pool.Keys = append(pool.Keys, key)
			pool.Clerk = pool.Clerk || v.keyInScope(authz.Keys, authz.Operate, key)
			pool.Borrower = pool.Borrower || usable && v.who.CanOwn(authz.Operate)
		}
	}
	switch {
	case len(pool.Keys) > 0:
		search.Sort(pool.Keys, func(key decision.KeyID) string { return string(key) })
		return pool, nil
	case group.ID != 0 && v.canViewGroup(decision.KindKeyGroup, id):
		return Pool{}, invalid("key group %q is not a pool with keys in it (set its pool to true, and give it keys)", group.Name)
	}
	return Pool{}, notFound("there is no pool %d", id)
}

func (v view) countFree(keys []decision.KeyID, holdings cabinet.Holdings) (free int) {
	for _, id := range keys {
		key, _ := v.policy.Key(id)
		if h := holdings.Of(id); key.OutOfService == "" && cabinet.Shown(v.policy, h, v.now.Add(cabinet.PoolLead)).State == decision.Available &&
			cabinet.Shown(v.policy, h, v.now).State == decision.Available {
			free++
		}
	}
	return free
}

// poolOperator returns the keys of a pool that the principal may operate in a person's
// name: those of which they are a clerk, or else those that they may use.
func (s *Service) poolOperator(ctx context.Context, who authz.Principal, id decision.GroupID, person decision.PersonID) (keyOperator, []decision.KeyID, error) {
	v, err := s.authorizeKeys(ctx, who, authz.Operate)
	if err != nil {
		return keyOperator{}, nil, err
	}
	pool, err := v.pool(id)
	if err != nil {
		return keyOperator{}, nil, err
	}
	keys := slices.DeleteFunc(pool.Keys, func(key decision.KeyID) bool {
		o, err := v.keyOperator(decision.Holding{Key: key})
		return err != nil || o.clerk != pool.Clerk
	})
	if len(keys) == 0 {
		return keyOperator{}, nil, outOfScope(authz.Keys, authz.Operate, locale.T("the pool"))
	}
	o := keyOperator{view: v, clerk: pool.Clerk}
	return o, keys, o.needRightToActFor(person)
}

// CheckOutAny is [Service.CheckOut] for the least recently used key of a pool that is
// free for the person. One at the desk goes before one in a cabinet.
func (s *Service) CheckOutAny(ctx context.Context, who authz.Principal, pool decision.GroupID, loan Loan) (Outcome, error) {
	loan.Person = cmp.Or(loan.Person, who.Person)
	o, keys, err := s.poolOperator(ctx, who, pool, loan.Person)
	if err != nil {
		return Outcome{}, err
	}
	for {
		if loan.Key, err = s.bestKey(ctx, o.view, loan.Person, keys); err != nil {
			return Outcome{}, o.refusal(err)
		}
		outcome, err := s.CheckOut(ctx, who, loan)
		// Another clerk may have been quicker.
		if refusal, ok := errors.AsType[*RefusedError](err); !ok || refusal.Code != string(cabinet.CodeKeyIssued) {
			return outcome, err
		}
		keys = slices.DeleteFunc(keys, func(key decision.KeyID) bool { return key == loan.Key })
	}
}

func (s *Service) bestKey(ctx context.Context, v view, person decision.PersonID, keys []decision.KeyID) (decision.KeyID, error) {
	holdings, err := keystate.ByKey(s.store.Holdings(ctx))
	if err != nil {
		return "", err
	}
	if err := needPeople(v.policy, person); err != nil {
		return "", err
	}
	inService, atDesk := []decision.KeyID{}, []decision.KeyID{}
	for _, id := range keys {
		if key, _ := v.policy.Key(id); key.OutOfService == "" {
			if inService = append(inService, id); key.Cabinet == "" {
				atDesk = append(atDesk, id)
			}
		}
	}
	now := decision.At(v.now)
	for _, some := range [][]decision.KeyID{atDesk, inService} {
		if key, ok := cabinet.BestOf(v.policy, holdings, person, some, now); ok {
			return key, nil
		}
	}
	// What stands in the way of the person says more than that the keys are taken.
	taken := []cabinet.Code{cabinet.CodeKeyIssued, cabinet.CodeKeyMissing, cabinet.CodeKeyReserved}
	for _, key := range inService {
		if verdict := cabinet.CheckTake(v.policy, holdings, person, key, now); !slices.Contains(taken, verdict.Code) {
			return "", refuse(verdict.Code, verdict.Message)
		}
	}
	return "", refuse(CodeNoneFree, reason.New("none_free"))
}

// ReservationNotices says in sentences which of the principal's own coming
// reservations have moved, are cancelled, or have no key.
func (s *Service) ReservationNotices(ctx context.Context, who authz.Principal) ([]string, error) {
	const memory = 30 * 24 * time.Hour
	v, err := s.authorizeKeys(ctx, who, authz.View)
	if err != nil || who.Person == 0 {
		return nil, err
	}
	notices, err := booking.Notices(ctx, s.store, who.Person, v.now.Add(-memory), v.now)
	if err != nil {
		return nil, err
	}
	stranded, err := s.strandedReservations(ctx, v)
	if err != nil {
		return nil, err
	}
	// They were the person's own keys, even if deleted since.
	reader := v.reader()
	reader.CanView = nil
	var sentences []string
	for _, r := range stranded {
		if v.isSelf(r.Person) {
			sentences = append(sentences, reader.Say(booking.Stranded(v.policy, r)))
		}
	}
	for _, e := range slices.Backward(notices) {
		sentences = append(sentences, reader.Say(message.Of(e.Event)))
	}
	return sentences, nil
}

func (s *Service) strandedReservations(ctx context.Context, v view) ([]decision.Reservation, error) {
	if v.policy.Count(decision.KindReservation) == 0 {
		return nil, nil
	}
	holdings, err := keystate.ByKey(s.store.Holdings(ctx))
	if err != nil {
		return nil, err
	}
	return booking.New(v.policy, holdings, v.now).Mend(), nil
}

// Key returns the key that was acted on.
func (o Outcome) Key() decision.KeyID {
	if o.Event != nil {
		return o.Event.Key
	}
	return o.Request.Key
}
