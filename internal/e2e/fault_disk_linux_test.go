package e2e

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/journal"
)

// disk is a way for the gateway's disk to stop taking writes.
type disk struct {
	// fail is given the gateway, or nil if that is still to start.
	fail, mend func(gateway *process)
}

// limitedDisk refuses every write by a limit on the size of files, which takes
// no privilege and holds for root too.
func limitedDisk(c *campus) disk {
	prlimit := testenv.Need(c.t, "prlimit")
	limit := func(gateway *process, bytes uint64) {
		must.Do(c.t, unix.Prlimit(gateway.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil))
	}
	return disk{
		fail: func(gateway *process) {
			if gateway == nil {
				c.pi.under = []string{prlimit, "--fsize=0:"}
			} else {
				limit(gateway, 0)
			}
		},
		mend: func(gateway *process) {
			c.pi.under = nil
			limit(gateway, unix.RLIM_INFINITY)
		},
	}
}

// mountData gives the gateway a small file system of its own.
func (c *campus) mountData() string {
	dir := filepath.Dir(c.gatewayDir())
	must.Do(c.t, os.Mkdir(dir, 0o700))
	if err := unix.Mount("tmpfs", dir, "tmpfs", 0, "size=8m"); err != nil {
		testenv.LackPrivilege(c.t, "this user may not mount a tmpfs: "+err.Error())
	}
	c.t.Cleanup(func() { must.Do(c.t, unix.Unmount(dir, unix.MNT_DETACH)) })
	return dir
}

func fullDisk(c *campus) disk {
	filler := filepath.Join(c.mountData(), "filler")
	return disk{
		fail: func(*process) {
			if err := os.WriteFile(filler, make([]byte, 8<<20), 0o600); !errors.Is(err, unix.ENOSPC) {
				c.t.Fatalf("filling the disk: %v", err)
			}
		},
		mend: func(*process) { must.Do(c.t, os.Remove(filler)) },
	}
}

// readOnlyDisk can fail only while no gateway has a file open on it.
func readOnlyDisk(c *campus) disk {
	dir := c.mountData()
	return disk{
		fail: func(*process) { must.Do(c.t, unix.Mount("", dir, "", unix.MS_REMOUNT|unix.MS_RDONLY, "")) },
		mend: func(*process) { must.Do(c.t, unix.Mount("", dir, "", unix.MS_REMOUNT, "")) },
	}
}

func TestAFailedDiskRefusesBadgesButLetsPeopleOut(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		name         string
		disk         func(*campus) disk
		whileRunning bool
	}{
		{"no write succeeds", limitedDisk, true},
		{"full", fullDisk, true},
		{"read-only", readOnlyDisk, false},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			c := newCampus(t, testenv.Database(t))
			d := test.disk(c)
			c.startServer()
			gateway := c.startGateway()
			c.visit(1)
			if test.whileRunning {
				d.fail(gateway)
				c.visitUntilRefused()
				c.outlast(d, gateway)
			}
			// A kill leaves SQLite's log behind, which is harder to read without writing.
			for _, end := range []func(*process){(*process).stop, (*process).kill} {
				end(gateway)
				d.fail(nil)
				gateway = c.pi.start("gateway")
				c.awaitMetric(online("lab"), 1)
				c.outlast(d, gateway)
			}

			t.Log("the journal is corrupt too, and cannot be set aside yet")
			gateway.stop()
			c.pi.write(filepath.Join("data", "gateway", "journal.db"), strings.Repeat("worn flash ", 1000))
			d.fail(nil)
			gateway = c.pi.start("gateway")
			c.awaitMetric(online("lab"), 1)
			c.outlast(d, gateway)
			if alarms := c.alarms(); !slices.Contains(alarms, journal.Corrupt) {
				t.Errorf("the alarms are %v", alarms)
			}
		})
	}
}

// visitUntilRefused finds the fault as the gateway may: by a grant that it
// cannot record, and whose unlock it must therefore not send.
func (c *campus) visitUntilRefused() {
	c.t.Helper()
	failures := c.metric("keyward_lock_failures_total")
	for range 50 {
		p := c.next()
		if !c.try(cardOf(p)) {
			c.awaitMetric("keyward_journal_writable", 0)
			if c.metric("keyward_lock_failures_total") == failures {
				c.tell("access.denied: person %d, Lab", p)
			} else {
				c.tell("access.granted: person %d, Lab", p)
				c.tell("lock.failed: person %d, Lab", p)
			}
			return
		}
		c.tell("access.granted: person %d, Lab", p)
	}
	c.t.Fatal("the lab goes on opening")
}

// outlast demands all that must hold while the disk has failed, mends it, and
// demands that the gateway recovers with nothing lost.
func (c *campus) outlast(d disk, gateway *process) {
	c.t.Helper()
	testenv.Eventually(c.t, "the gateway to say that it is not ready", func() bool {
		status, body := get(c.t.Context(), c.gatewayAddr, "/readyz")
		return status == http.StatusServiceUnavailable && strings.Contains(body, "journal_failed")
	})
	before := len(c.history())
	c.pi.awaitProblem("Badges are refused because the journal cannot be written")
	p := c.next()
	if c.try(cardOf(p)) {
		c.t.Fatal("a badge that cannot be recorded opened the lab")
	}
	c.tell("access.denied: person %d, Lab", p)
	c.wantWayOut()
	testenv.Eventually(c.t, "the server to show the fault", func() bool {
		return strings.Contains(c.office.run("gateways"), "Badges are refused")
	})

	d.mend(gateway)
	awaitReady(c.t, c.gatewayAddr)
	c.visit(1)
	c.wantStory()
	since := c.history()[before:]
	for _, want := range []event.Type{"journal.failed", "door.exit_button", "fire.started", "journal.recovered"} {
		if n := len(slices.DeleteFunc(slices.Clone(since), func(e event.Event) bool { return e.Type != want })); n != 1 {
			c.t.Errorf("Postgres has %s %d times, want once", want, n)
		}
	}
}

// wantWayOut demands that the exit button and the fire input open the lab.
func (c *campus) wantWayOut() {
	c.t.Helper()
	for _, input := range []int{exitButton, firePanel} {
		before := len(c.lab.Unlocks())
		c.lab.SetInput(input, true)
		testenv.Eventually(c.t, fmt.Sprint("input ", input, " to open the lab"), func() bool { return len(c.lab.Unlocks()) > before })
		c.lab.SetInput(input, false)
	}
	testenv.Eventually(c.t, "the lab to lock after the fire", func() bool { return !c.lab.Powered(1) })
}
