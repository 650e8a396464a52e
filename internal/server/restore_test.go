package server_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/backup"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

func TestAGatewayNoticesARestoreAndLosesNothing(t *testing.T) {
	t.Parallel()
	ctx, options := t.Context(), onSQLite(t)
	s := start(t, options)
	g := join(t, s)
	g.block(s, "uid:04000001")
	g.grant(s, 1)
	var file bytes.Buffer
	must.Get(backup.Write(ctx, options.Store(), &file))
	g.block(s, "uid:04000002")
	g.grant(s, 2)
	testenv.Eventually(t, "the confirmation", func() bool { return g.journal.Health().Backlog == 0 })

	_, err := backup.Restore(ctx, options.Store(), "test", bytes.NewReader(file.Bytes()), true)
	if err == nil || !strings.Contains(err.Error(), "in use by another keyward") {
		t.Fatalf("a restore under a running server gave %v", err)
	}
	s.stop()
	must.Get(backup.Restore(ctx, options.Store(), "test", &file, true))
	s = start(t, options)
	g.target.Store(s.Server)
	s.awaitEvents(t, replicate.PolicyKept, 1)
	s.awaitEvents(t, replicate.HistoryLost, 1)
	s.awaitEvents(t, event.AccessGranted, 2)
	if g.block(s, "uid:04000003"); !g.blocks("uid:04000002") {
		t.Error("a badge that was blocked after the backup works again")
	}

	accounts := must.Get(account.Open(ctx, s.Store(), account.Options{}))
	service, root := admin.New(s.Store(), accounts, nil), accounts.Console()
	var review admin.Review
	testenv.Eventually(t, "the kept policy", func() bool {
		review, err = service.ReviewKept(ctx, root, "hall")
		return err == nil
	})
	must.Do(t, service.Accept(ctx, root, review))
	testenv.Eventually(t, "the server's policy", func() bool { return !g.blocks("uid:04000002") })
}

func TestAGatewayFollowsAMoveToPostgresWithoutAnAlarm(t *testing.T) {
	t.Parallel()
	ctx, small, large := t.Context(), onSQLite(t), onSQLite(t)
	large.Database = testenv.Database(t)
	s := start(t, small, exposed(t, time.Now))
	g := join(t, s)
	g.block(s, "uid:04000001")
	g.grant(s, 1)

	s.stop()
	var file bytes.Buffer
	must.Get(backup.Write(ctx, small.Store(), &file))
	must.Get(backup.Restore(ctx, large.Store(), "test", &file, false))
	s = start(t, large, exposed(t, time.Now))
	g.target.Store(s.Server)
	g.grant(s, 2)

	// A second server has the same authority, and hears of the first one's changes.
	large.Dir = t.TempDir()
	second := start(t, large, exposed(t, time.Now))
	g.block(second, "uid:04000002")
	g.target.Store(second.Server)
	s.stop()
	g.grant(second, 3)
	if alarms := must.Get(second.Store().OpenAlarms(ctx)); alarms != 0 || g.Health().Keeping {
		t.Errorf("%d alarms, and health %+v", alarms, g.Health())
	}
}
