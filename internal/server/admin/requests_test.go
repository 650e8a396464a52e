package admin_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

func TestACabinetsKeyMovesOnlyWhenItsGatewaySaysSo(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.want(admin.CodeNoGateway, s.issue("K1", ann))
		hall := s.connect("hall")
		s.lastHeard("hall", time.Now().Add(-time.Hour)) // A request waits out an outage.
		s.want("no_rule", s.issue("K1", eve))
		s.want("key_not_issued", s.handOver("K1", 0, bob))
		s.want("key_not_issued", errorOf(s.CheckIn(ctx, s.who, "K1", "", 0, "")))

		request := must.Get(s.CheckOut(ctx, s.who, admin.Loan{Key: "K1", Person: ann, Comment: "exam"})).Request
		if k := s.wantKey("K1", decision.Available, 0); len(k.Pending) != 1 || must.Get(s.Await(ctx, s.who, request.ID, 0)).State != store.Pending {
			t.Fatalf("the request is not pending: %+v", k)
		}
		hall.Send(t,
			event.Event{Type: event.RequestAccepted, Request: request.ID},
			event.Event{Time: time.Now(), Type: event.KeyTaken, Key: "K1", Person: ann})
		if k := s.wantKey("K1", decision.Issued, ann); len(k.Pending) != 0 || must.Get(s.Await(ctx, s.who, request.ID, 0)).State != store.Accepted {
			t.Fatalf("the request is not accepted: %+v", k)
		}

		s.want(done, s.handOver("K1", 0, bob))
		must.Get(s.CheckIn(ctx, s.who, "K1", "", 0, ""))
		must.Get(s.Cancel(ctx, s.who, "K1", ann))
		must.Get(s.ReportLost(ctx, s.who, "K1", "", ""))
		loan := s.wantKey("K1", decision.Issued, ann).Loan
		queued := must.Get(s.Store.Commands(ctx, "hall"))
		if len(queued) != 4 {
			t.Fatalf("the gateway is sent %+v, want four commands", queued)
		}
		for i, want := range []report.Command{
			{Action: report.HandOver, To: bob, Loan: loan}, {Action: report.CheckIn, Loan: loan},
			{Action: report.Cancel}, {Action: report.ReportLost, Loan: loan},
		} {
			want.ID, want.Key, want.Person, want.By = queued[i].ID, "K1", ann, clerk
			if queued[i].Command != want {
				t.Errorf("the gateway is sent %+v, want %+v", queued[i].Command, want)
			}
		}
		s.wantHistory(event.RequestMade, "request.made check_out 1", "request.made hand_over 1",
			"request.made check_in 1", "request.made cancel 1", "request.made report_lost 1")
	})
}

func TestRemoteUnlock(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		hall := s.connect("hall")
		s.want(notFound, errorOf(admin.SendUnlock(s.Service, ctx, s.who, 99, false, "")))
		s.want(invalid, errorOf(admin.SendUnlock(s.Service, ctx, s.who, gym, true, "")))

		request := must.Get(admin.SendUnlock(s.Service, ctx, s.who, gym, true, "ambulance"))
		if request.Gateway != "hall" || request.Door != "Gym" || !request.Override || request.Expires.Sub(request.Made) != report.UnlockLifetime {
			t.Errorf("the gateway is sent %+v", request)
		}
		if e := s.wantHistory(event.RequestMade, "request.made unlock 0")[0]; e.By != clerk || e.Door != "Gym" || e.Comment != "ambulance" {
			t.Errorf("the request is recorded as %+v", e)
		}

		lapses := func(id string, at time.Time) {
			must.Get(s.Store.DB().ExecContext(ctx, `UPDATE commands SET expires = $1 WHERE id = $2`, at.UnixMicro(), id))
		}
		lapses(request.ID, time.Now().Add(time.Hour))
		answer := make(chan error)
		go func() { answer <- errorOf(s.Await(ctx, s.who, request.ID, testenv.Patience)) }()
		hall.Send(t, event.Event{Type: event.RequestRefused, Request: request.ID, Reason: "the lock is offline"})
		if err := <-answer; outcomeOf(err) != admin.CodeGatewayRefused || !strings.Contains(err.Error(), "the lock is offline") {
			t.Errorf("got %v, want the gateway's reason", err)
		}

		unanswered := must.Get(admin.SendUnlock(s.Service, ctx, s.who, gym, false, ""))
		lapses(unanswered.ID, time.Now().Add(-time.Second))
		s.want(admin.CodeNoAnswer, errorOf(s.Await(ctx, s.who, unanswered.ID, 0)))
	})
}

func TestALockMovesOnlyThroughTheOneGatewayThatIsThere(t *testing.T) {
	onEachDatabase(t, func(ctx context.Context, t *testing.T, s site) {
		s.connect("old")
		s.connect("new")
		s.want(admin.CodeNoGateway, errorOf(admin.SendUnlock(s.Service, ctx, s.who, gym, false, "")))

		s.lastHeard("old", time.Now().Add(-time.Hour))
		if request := must.Get(admin.SendUnlock(s.Service, ctx, s.who, gym, false, "")); request.Gateway != "new" {
			t.Errorf("the unlock goes to gateway %q, which has been replaced", request.Gateway)
		}

		s.want(done, s.Store.Revoke(ctx, clerk, "new"))
		s.want(admin.CodeGatewayOffline, errorOf(admin.SendUnlock(s.Service, ctx, s.who, gym, false, "")))
		s.want(admin.CodeGatewayOffline, errorOf(s.OverrideKey(ctx, s.who, "K1", ann, "flood")))
		if queued := must.Get(s.Store.PendingRequests(ctx)); len(queued) != 0 {
			t.Errorf("%+v would move a lock later", queued)
		}
	})
}
