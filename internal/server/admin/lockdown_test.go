package admin_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestLockdown(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		wantOpen := func(door, key bool) {
			t.Helper()
			policy, now := must.Get(s.Store.Policy(ctx)), decision.At(time.Now())
			if d, k := policy.CheckDoor(ann, gym, now).Granted, policy.CheckKey(ann, "van", now).Granted; d != door || k != key {
				t.Fatalf("door: %t, key: %t, want %t and %t", d, k, door, key)
			}
		}
		s.want(notFound, s.LockDown(ctx, s.who, 99, nil, ""))
		s.want(notFound, s.LockDown(ctx, s.who, 0, []decision.GroupID{99}, ""))
		wantOpen(true, true)
		s.want(done, s.LockDown(ctx, s.who, 1, nil, "wet floor"))
		wantOpen(false, true)
		s.want(done, s.LockDown(ctx, s.who, 0, nil, ""))
		wantOpen(false, false)
		s.want(done, s.Lift(ctx, s.who, 0, ""))
		wantOpen(false, true)
		s.want(done, s.LockDown(ctx, s.who, 1, []decision.GroupID{1}, ""))
		wantOpen(true, true)
		history := s.wantHistory("lockdown.started", "lockdown.started  0", "lockdown.started  0", "lockdown.started  0")
		if e := history[0]; e.By != clerk || e.Comment != "wet floor" || !strings.Contains(e.Reason, "Sports") {
			t.Errorf("the lockdown is recorded as %+v", e)
		}

		// The server that locked down had a fast clock.
		ahead := time.Now().Add(time.Hour)
		s.put(decision.Policy{Lockdowns: []decision.Lockdown{{Active: true, Time: ahead}}})
		s.want(done, s.Lift(ctx, s.who, 0, ""))
		if lift, _ := must.Get(s.Store.Policy(ctx)).Lockdown(0); lift.Active || !lift.Time.After(ahead) {
			t.Errorf("the lift is %+v, want it after the lockdown", lift)
		}

		// Neither a comment that would do elsewhere nor a group named twice stands in the way.
		for _, reason := range []string{"two\nlines", strings.Repeat("ā", admin.MaxComment)} {
			s.want(done, s.LockDown(ctx, s.who, 0, []decision.GroupID{1, 1}, reason))
			s.want(done, errorOf(s.block(ctx, annsBadge, reason)))
		}
	})
}

func TestBlockingABadge(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		works := func() bool { return must.Get(s.Store.Policy(ctx)).Identify(annsBadge).Granted }
		s.want(invalid, errorOf(s.block(ctx, "the blue one", "")))
		s.want(notFound, errorOf(s.Apply(ctx, s.who, admin.UnblockBadge(annsBadge))))
		for range 2 {
			if owner := must.Get(s.block(ctx, strings.ToLower(annsBadge), "lost")); owner != ann || works() {
				t.Fatalf("blocked person %d's badge, and Ann's works: %t", owner, works())
			}
		}
		s.want(done, s.issue("van", ann)) // The badge is barred, not the person.
		s.want(done, errorOf(s.Apply(ctx, s.who, admin.UnblockBadge(annsBadge))))
		if !works() {
			t.Error("the badge is still blocked")
		}
		if owner := must.Get(s.block(ctx, "uid:BB000001", "found outside")); owner != 0 {
			t.Errorf("a stranger's badge belongs to person %d", owner)
		}
	})
}

// block bars a badge, and returns its owner.
func (d frontDesk) block(ctx context.Context, badge, reason string) (decision.PersonID, error) {
	if _, err := d.Apply(ctx, d.who, admin.BlockBadge(badge, reason)); err != nil {
		return 0, err
	}
	state, err := d.BlockState(ctx, d.who, badge)
	return state.Owner, err
}
