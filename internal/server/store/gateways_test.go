package store_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func errorOf[T any](_ T, err error) error { return err }

func send(t *testing.T, s *store.Store, gateway string, action report.Action) (r store.Request) {
	t.Helper()
	must.Do(t, s.Update(t.Context(), func(tx *store.Tx) (err error) {
		r, err = tx.Send(t.Context(), gateway, report.Command{Action: action})
		return err
	}))
	return r
}

func TestEnrolment(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s := t.Context(), storetest.Open(t, db)
		token, second, late := event.Hash{1}, event.Hash{2}, event.Hash{3}
		credential, replacement := event.Hash{11}, event.Hash{12}
		for _, step := range []struct {
			name      string
			got, want error
		}{
			{"the server's own name", s.Invite(ctx, "test", "server", token), store.ErrGatewayName},
			{"a name with an escape code", s.Invite(ctx, "test", "a\x1b[2J", token), store.ErrGatewayName},
			{"a name too long", s.Invite(ctx, "test", strings.Repeat("x", 65), token), store.ErrGatewayName},
			{"an unknown token", errorOf(s.Redeem(ctx, token, credential)), replicate.ErrTokenRefused},
			{"invite", s.Invite(ctx, "test", "hall", token), nil},
			{"redeem", errorOf(s.Redeem(ctx, token, credential)), nil},
			{"redeem again after a lost answer", errorOf(s.Redeem(ctx, token, credential)), nil},
			{"a spent token in other hands", errorOf(s.Redeem(ctx, token, replacement)), replicate.ErrTokenRefused},
			{"invite a replacement", s.Invite(ctx, "test", "hall", second), nil},
			{"the old one works meanwhile", errorOf(s.Authenticate(ctx, credential)), nil},
			{"the replacement enrols", errorOf(s.Redeem(ctx, second, replacement)), nil},
			{"the old one is out", errorOf(s.Authenticate(ctx, credential)), replicate.ErrUnknownGateway},
			{"invite once more", s.Invite(ctx, "test", "hall", late), nil},
			{"revoke", s.Revoke(ctx, "test", "hall"), nil},
			{"a revoked credential", errorOf(s.Authenticate(ctx, replacement)), replicate.ErrRevoked},
			{"its spent token", errorOf(s.Redeem(ctx, second, replacement)), replicate.ErrTokenRefused},
			{"its unspent token", errorOf(s.Redeem(ctx, late, credential)), replicate.ErrTokenRefused},
			{"revoke a stranger", s.Revoke(ctx, "test", "annex"), store.ErrNotFound},
			{"invite another", s.Invite(ctx, "test", "annex", late), nil},
			{"a week passes", errorOf(s.DB().ExecContext(ctx, `UPDATE gateways SET token_expires = 1`)), nil},
			{"an expired token", errorOf(s.Redeem(ctx, late, credential)), replicate.ErrTokenRefused},
		} {
			if !errors.Is(step.got, step.want) {
				t.Errorf("%s: %v, want %v", step.name, step.got, step.want)
			}
		}
	})
}

func TestCommandsStayPendingUntilTheirOwnGatewayAnswers(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, s := t.Context(), storetest.Open(t, db)
		hall, annex := storetest.Enroll(t, s, "hall"), storetest.Enroll(t, s, "annex")
		durable, unlock := send(t, s, "hall", report.CheckOut), send(t, s, "hall", report.Unlock)
		redate := func(made, expires time.Duration) []replicate.Pending {
			must.Get(s.DB().ExecContext(ctx, `UPDATE commands SET made = $1, expires = $2 WHERE id = $3`,
				time.Now().Add(made).UnixMicro(), time.Now().Add(expires).UnixMicro(), unlock.ID))
			return must.Get(s.Commands(ctx, "hall"))
		}
		if unlock.Expires.Sub(unlock.Made) != report.UnlockLifetime {
			t.Errorf("an unlock lives from %v to %v", unlock.Made, unlock.Expires)
		}
		if got := redate(-time.Hour, time.Hour); len(got) != 2 || got[0].ID != durable.ID || got[0].Remaining != 0 || got[1].Remaining <= 0 {
			t.Errorf("pending = %+v, want both in order", got)
		}
		if got := redate(time.Hour, 2*time.Hour); len(got) != 1 {
			t.Errorf("with the clock set back, pending = %+v, want no unlock", got)
		}
		if got := redate(-time.Minute, -time.Second); len(got) != 1 || must.Get(s.Request(ctx, unlock.ID)).State != store.Expired {
			t.Errorf("after its time, pending = %+v, want no unlock", got)
		}

		annex.Send(t, event.Event{Type: event.RequestAccepted, Request: durable.ID})
		must.Do(t, s.ForgetRequests(ctx, time.Now().Add(time.Hour)))
		if got := must.Get(s.PendingRequests(ctx)); len(got) != 1 || !errors.Is(errorOf(s.Request(ctx, unlock.ID)), store.ErrNotFound) {
			t.Errorf("pending = %+v, want the check-out kept and the unlock forgotten", got)
		}
		hall.Send(t, event.Event{Type: event.RequestRefused, Request: durable.ID, Reason: "the key is out"})
		if got := must.Get(s.Request(ctx, durable.ID)); got.State != store.Refused || got.Reason != "the key is out" {
			t.Errorf("the answered request = %+v", got)
		}

		orphan := send(t, s, "annex", report.CheckIn)
		must.Do(t, s.Revoke(ctx, "test", "annex"))
		if got := must.Get(s.Request(ctx, orphan.ID)); got.State != store.Refused {
			t.Errorf("a revoked gateway's request = %+v", got)
		}
	})
}

// watch runs Watch, and returns a function that waits for one notice.
func watch(t *testing.T, s *store.Store) (await func(replicate.Notice)) {
	var heard sync.Map
	var running sync.WaitGroup
	ctx, cancel := context.WithCancel(t.Context())
	running.Go(func() {
		for ctx.Err() == nil {
			_ = s.Watch(ctx, func(n replicate.Notice) { heard.Store(n, true) }) // as the handler does, it tries again
		}
	})
	t.Cleanup(func() { cancel(); running.Wait() })
	return func(want replicate.Notice) {
		t.Helper()
		testenv.Eventually(t, fmt.Sprintf("notice %+v", want), func() bool { return heard.CompareAndDelete(want, true) })
	}
}

func TestAServerHearsOfAnotherProcessesChanges(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		other := storetest.Open(t, db)
		hall := storetest.Enroll(t, other, "hall")
		await := watch(t, storetest.Open(t, db))
		await(replicate.Notice{})
		await(replicate.Notice{Policy: true}) // from starting to listen
		await(replicate.Notice{Holdings: true})

		storetest.Put(t, other, people(decision.Person{ID: 1, Name: "Ada"}))
		await(replicate.Notice{Policy: true})
		hall.Send(t, event.Event{Type: event.KeyTaken, Key: "K-1", Person: 1})
		await(replicate.Notice{Holdings: true})
		send(t, other, "hall", report.Unlock)
		await(replicate.Notice{Gateway: "hall"})
	})
}

func TestTheStoreOutlivesARestartOfPostgres(t *testing.T) {
	t.Parallel()
	cluster := testenv.Postgres(t)
	s := storetest.Open(t, store.Options{Database: cluster.Database(t)})
	<-s.Changed(store.PolicyChanged) // it is listening
	changed := s.Changed(store.PolicyChanged)
	cluster.Stop(t)
	if s.Ping(t.Context()) == nil {
		t.Error("a stopped database answered")
	}
	cluster.Start(t)
	<-changed // something may have been missed
	changed = s.Changed(store.PolicyChanged)
	testenv.Eventually(t, "an edit to succeed", func() bool { return s.Edit(t.Context(), "test", addPerson) == nil })
	<-changed
}
