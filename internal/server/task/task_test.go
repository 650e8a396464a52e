package task_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/server/task"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func withRoles(roles ...string) authz.Principal {
	return must.Get(authz.NewCatalogue(nil)).Activate(authz.Identity{Person: 1}, roles)
}

// gateway answers each task by its kind, behind a real client.
type gateway struct{ stopped chan string }

func (gateway) SetTime(time.Time)                                     {}
func (gateway) SetHoldings(context.Context, []decision.Holding) error { return nil }
func (gateway) SetPolicy(*decision.Engine)                            {}
func (gateway) Execute(context.Context, report.Command) error         { return nil }
func (gateway) Record(context.Context, event.Event) error             { return nil }
func (gateway) Status() report.Status                                 { return report.Status{} }

func (g gateway) RunTask(ctx context.Context, t report.Task, progress func(report.TaskResult)) report.TaskResult {
	switch t.Kind {
	case report.WatchDevices:
		progress(report.TaskResult{Log: []string{"under way"}})
		<-ctx.Done()
		g.stopped <- t.ID
	case report.CollectSupport:
		return report.TaskResult{Metrics: strings.Repeat("x", 1<<20)}
	default:
	}
	return report.TaskResult{Log: []string{"a line"}}
}

// join runs g as the gateway "hall" of a server on db.
func join(t *testing.T, db *store.Store, g gateway) {
	var running sync.WaitGroup
	handler := replicate.NewHandler(db, nil)
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	token, dir := must.Get(replicate.NewToken(server.URL, event.Hash{})), t.TempDir()
	must.Do(t, db.Invite(t.Context(), "test", "hall", token.Digest()))
	events := must.Get(journal.Open(t.Context(), filepath.Join(dir, "journal.db"), journal.Options{}))
	client := must.Get(replicate.Open(t.Context(), replicate.Options{Dir: dir, Journal: events, Join: token.Encode()}))
	running.Go(func() { handler.Run(t.Context()) })
	running.Go(func() { _ = client.Run(t.Context(), g) })
	t.Cleanup(func() {
		running.Wait()
		must.Do(t, errors.Join(client.Close(), events.Close()))
	})
	testenv.Eventually(t, "the gateway's report", func() bool { return !must.Get(db.Gateways(t.Context()))[0].Contact.IsZero() })
}

func TestATaskReachesAGatewayOnAnotherServer(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, db store.Options) {
		ctx, root, g := t.Context(), withRoles(authz.Root), gateway{make(chan string, 2)}
		join(t, storetest.Open(t, db), g)
		tasks := task.New(storetest.Open(t, db))

		view := must.Get(tasks.Start(ctx, root, "hall", report.Task{Kind: report.WatchDevices}))
		testenv.Eventually(t, "the first result", func() bool { return len(must.Get(tasks.Task(ctx, root, view.ID)).Result.Log) > 0 })
		if again := must.Get(tasks.Start(ctx, root, "hall", report.Task{Kind: report.WatchDevices})); again.ID != view.ID {
			t.Error("a double click has started two tasks")
		}
		if result, err := tasks.Do(ctx, root, "hall", report.Task{Kind: report.ReadLog}); err != nil || len(result.Log) != 1 {
			t.Errorf("beside a running task, the log is %+v, %v", result, err)
		}
		if err := tasks.WriteBundle(ctx, root, "hall", io.Discard); err == nil || !strings.Contains(err.Error(), "over the limit") {
			t.Errorf("a result that is too large gives %v", err)
		}

		must.Do(t, tasks.Stop(ctx, root, view.ID))
		testenv.Eventually(t, "the gateway to stop", func() bool { return len(g.stopped) > 0 })
		if got := must.Get(tasks.Task(ctx, root, view.ID)); got.State != store.TaskStopped || got.Result.Log[0] != "under way" {
			t.Errorf("the stopped task is %+v", got)
		}
	})
}

func enroll(t *testing.T, db *store.Store, name string, r replicate.Report) {
	storetest.Enroll(t, db, name)
	must.Do(t, db.SaveReport(t.Context(), name, r))
}

func TestTasksAreRefusedWithTheCauseAndLapse(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, options store.Options) {
		ctx, root, db := t.Context(), withRoles(authz.Root), storetest.Open(t, options)
		tasks, current := task.New(db), replicate.Report{Capability: capability.TakesHardware}
		for _, name := range []string{"hall", "silent", "revoked"} {
			enroll(t, db, name, current)
		}
		enroll(t, db, "released", replicate.Report{})
		enroll(t, db, "keeping", replicate.Report{Capability: capability.TakesHardware, Keeping: true})
		must.Do(t, db.Revoke(ctx, "test", "revoked"))
		must.Do(t, db.Exec(ctx, `UPDATE gateways SET contact = contact - 300000000 WHERE name = 'silent'`))
		var first task.Task
		for i := range replicate.MaxTasks {
			first = must.Get(tasks.Start(ctx, root, "hall", report.Task{Kind: report.PairReader, Device: fmt.Sprint(i)}))
		}

		log := report.Task{Kind: report.ReadLog}
		for _, c := range []struct {
			gateway string
			order   report.Task
			kind    error
			cause   string
		}{
			{"silent", log, errkind.ErrRefused, "has been silent for"},
			{"released", log, errkind.ErrRefused, "older release"},
			{"revoked", log, errkind.ErrRefused, "is revoked"},
			{"keeping", log, errkind.ErrRefused, "keeps its own policy"},
			{"hall", log, errkind.ErrRefused, "is busy"},
			{"nowhere", log, errkind.ErrNotFound, "no gateway"},
			{"hall", report.Task{Kind: "unlock"}, errkind.ErrInvalid, "kind"},
			{"hall", report.Task{Kind: report.PairReader}, errkind.ErrInvalid, "name the reader"},
			{"hall", report.Task{Kind: report.FindDevices, Port: strings.Repeat("x", 256)}, errkind.ErrInvalid, "255 bytes"},
		} {
			if _, err := tasks.Start(ctx, root, c.gateway, c.order); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.cause) {
				t.Errorf("%s of %s: %v, want %q", c.order.Kind, c.gateway, err, c.cause)
			}
		}

		administrator := withRoles(authz.Admin)
		_, startErr := tasks.Start(ctx, administrator, "hall", log)
		_, readErr := tasks.Task(ctx, administrator, first.ID)
		_, gatewayErr := tasks.Gateway(ctx, administrator, "hall")
		for i, err := range []error{startErr, readErr, gatewayErr, tasks.Stop(ctx, administrator, first.ID), tasks.WriteBundle(ctx, administrator, "hall", io.Discard)} {
			if !errors.Is(err, errkind.ErrForbidden) {
				t.Errorf("call %d without the permission: %v", i, err)
			}
		}
		if must.Get(db.SaveTaskResult(ctx, "silent", first.ID, report.TaskResult{Done: true})) {
			t.Error("one gateway has answered for another")
		}

		age := func(d time.Duration) {
			must.Do(t, db.Exec(ctx, `UPDATE gateway_tasks SET heard = heard - $1`, d.Microseconds()))
			must.Do(t, tasks.ForgetOld(ctx))
		}
		age(replicate.TaskTimeout)
		if len(must.Get(db.WaitingTasks(ctx, "hall"))) > 0 || must.Get(db.SaveTaskResult(ctx, "hall", first.ID, report.TaskResult{})) {
			t.Error("a gateway may start on a task late")
		}
		if err := must.Get(tasks.Task(ctx, root, first.ID)).Err(); err == nil || !strings.Contains(err.Error(), "does not answer") {
			t.Errorf("a task that has lapsed gives %v", err)
		}
		age(15 * time.Minute)
		if _, err := tasks.Task(ctx, root, first.ID); !errors.Is(err, errkind.ErrNotFound) {
			t.Errorf("an old task gives %v", err)
		}
	})
}
