package silence

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	limit = time.Minute

	gatewayAlarm  = `gateway.silent true: Gateway "annex" has been silent for 1m0s. Check its power and network.`
	gatewayNotice = `gateway.back false: Gateway "annex" is back.`
	deviceAlarm   = `device.alarm true: Device "reader" of gateway "annex" has been offline for 1m0s. The cause: no answer`
	deviceNotice  = `device.back false: Device "reader" of gateway "annex" is back.`
)

var (
	working = report.Device{Name: "reader", Online: true}
	dead    = report.Device{Name: "reader", Cause: "no answer"}
)

// site has the gateway annex and two servers. Their clock is decades from the one that dates reports.
type site struct {
	t       *testing.T
	db      *store.Store
	now     time.Time
	servers []*Watcher
	read    int64
}

func eachSite(t *testing.T, test func(*site)) {
	t.Helper()
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := &site{t: t, db: storetest.Open(t, database), now: time.Unix(0, 0)}
		storetest.Enroll(t, s.db, "annex")
		s.restart()
		test(s)
	})
}

func (s *site) restart() {
	s.servers = nil
	for range 2 {
		w := must.Get(Open(s.t.Context(), s.db, limit))
		w.now = func() time.Time { return s.now }
		s.servers = append(s.servers, w)
	}
}

// pass lets time go by, in which the gateway keeps reporting these devices. Without any it is silent.
func (s *site) pass(d time.Duration, devices ...report.Device) {
	const step = 10 * time.Second
	for range d / step {
		if s.now = s.now.Add(step); devices != nil {
			// This is all that the first release reports.
			must.Do(s.t, s.db.SaveReport(s.t.Context(), "annex", replicate.Report{Status: report.Status{Devices: devices}}))
		}
		for _, w := range s.servers {
			must.Do(s.t, w.Check(s.t.Context()))
		}
	}
}

func (s *site) want(when string, want ...string) {
	s.t.Helper()
	var got []string
	types := []event.Type{event.GatewaySilent, event.GatewayBack, event.DeviceAlarm, event.DeviceBack}
	for _, e := range storetest.History(s.t, s.db, store.Filter{Types: types, After: s.read}) {
		got, s.read = append(got, fmt.Sprintf("%s %v: %s", e.Type, e.Alarm, e.Reason)), e.ID
	}
	if !slices.Equal(got, want) {
		s.t.Errorf("%s:\n got %q\nwant %q", when, got, want)
	}
}

func TestASilentGatewayIsOneAlarmAndOneNotice(t *testing.T) {
	eachSite(t, func(s *site) {
		ctx := s.t.Context()
		must.Do(s.t, s.db.Invite(ctx, "test", "never joined", storetest.RandomHash()))
		s.pass(10*time.Second, dead)
		s.pass(50 * time.Second)
		s.want("within the limit")
		s.pass(10 * time.Second)
		s.want("at the limit", gatewayAlarm)
		if open := must.Get(s.db.OpenAlarms(ctx)); open != 1 {
			s.t.Errorf("%d alarms are open, want 1", open)
		}
		s.pass(limit)
		s.restart()
		s.pass(2 * limit)
		s.want("later, and after a restart, also for its device")
		s.pass(10*time.Second, dead)
		s.pass(30*time.Second, working)
		s.want("when it reports, with a device that is slow to start", gatewayNotice)
		s.pass(limit)
		s.want("the second time", gatewayAlarm)
		must.Do(s.t, s.db.Revoke(ctx, "test", "annex"))
		s.pass(2 * limit)
		s.want("once it is revoked")
		storetest.Enroll(s.t, s.db, "annex")
		s.pass(limit)
		s.want("just after its replacement has joined")
		s.pass(10 * time.Second)
		s.want("when the replacement never reports", gatewayAlarm)
	})
}

func TestAServerCountsOnlyTheSilenceThatItWatched(t *testing.T) {
	eachSite(t, func(s *site) {
		ended, end := context.WithCancel(s.t.Context())
		end()
		for name, interrupt := range map[string]func(){
			"a restart":           func() { s.now = s.now.Add(time.Hour); s.restart() },
			"a suspended machine": func() { s.now = s.now.Add(time.Hour) },
			"a database that was away": func() {
				for _, w := range s.servers {
					if w.Check(ended) == nil {
						s.t.Error("the check worked")
					}
				}
			},
		} {
			s.pass(10*time.Second, working)
			s.pass(50 * time.Second)
			interrupt()
			s.pass(50 * time.Second)
			s.want("after " + name)
		}
		s.pass(20 * time.Second)
		s.want("when it has watched for long enough", gatewayAlarm)
	})
}

func TestADeviceThatStaysOfflineIsOneAlarmAndOneNotice(t *testing.T) {
	eachSite(t, func(s *site) {
		for range 2 {
			s.pass(limit, dead)
			s.pass(10*time.Second, working)
		}
		s.want("while it is never away for long")
		s.pass(limit+10*time.Second, dead, report.Device{Name: "nul\x00"}, report.Device{})
		s.want("at the limit", deviceAlarm)
		s.pass(10*time.Second, working)
		s.restart()
		s.pass(limit+20*time.Second, dead)
		s.want("after it has answered for a moment")
		s.pass(30*time.Second, working)
		s.want("when it keeps answering", deviceNotice)

		s.pass(limit+10*time.Second, dead)
		s.want("the second time", deviceAlarm)
		s.pass(limit+10*time.Second, report.Device{Name: "renamed"})
		s.want("under another name", `device.alarm true: Device "renamed" of gateway "annex" has been offline for 1m0s.`)
		s.pass(30*time.Second, working)
		s.want("when one is removed, and a new one has the first name")
	})
}
