package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// spoilSyncs has strace inject a fault into each of a running process's syncs,
// until the function that it returns is called.
func spoilSyncs(p *process, fault string) (end func()) {
	t := p.t
	t.Helper()
	strace := newMachine(t).launch(testenv.Need(t, "strace"), "-f", "-o", "calls", "-p", strconv.Itoa(p.cmd.Process.Pid),
		"-e", "trace=fsync,fdatasync", "-e", "inject=fsync,fdatasync:"+fault)
	testenv.Eventually(t, "strace to attach", func() bool { return strings.Contains(strace.stderr.String(), "\n") })
	if said := strace.stderr.String(); !strings.Contains(said, " attached") {
		testenv.LackPrivilege(t, "this user may not trace a running process: "+said)
	}
	return func() {
		strace.signal(syscall.SIGINT)
		strace.wait()
	}
}

// A kill leaves the page cache intact, so only the system calls show that a
// power cut would lose no grant either. Both locks here are sent plain
// bytes, so their unlocks can be told from other writes.
func TestAGrantIsSyncedToDiskBeforeItsUnlockIsWritten(t *testing.T) {
	t.Parallel()
	strace := testenv.Need(t, "strace")
	c := newCampus(t, testenv.Database(t))
	c.startServer()
	// With -D the gateway itself is the child, and any user may trace it.
	file := filepath.Join(t.TempDir(), "calls")
	c.pi.under = []string{strace, "-D", "-f", "--seccomp-bpf", "-y", "-xx", "-s", "4200", "-o", file, "-e", "trace=write,pwrite64,fsync,fdatasync"}
	gateway := c.startGateway()
	c.useCabinet(adasFob, c.cabinet.Take)
	c.enter(c.entrance, bensCard)
	gateway.stop()

	calls := inOrder(string(must.Get(os.ReadFile(file))))
	for _, lock := range []struct{ name, grant, port, unlock string }{
		{"the cabinet", `"access.granted","person":1`, "/dev/pts/", "\x02\x00\x31\x03\x36"},
		{"the entrance", `"access.granted","person":2`, "socket:", "cmnd/entrance/POWER"},
	} {
		const log = "journal.db-wal"
		written := slices.IndexFunc(calls, func(c call) bool { return c.is("pwrite64", log, lock.grant) })
		unlock := slices.IndexFunc(calls, func(c call) bool { return c.is("write", lock.port, lock.unlock) && !c.is("write", lock.port, "OFF") })
		if written < 0 || unlock < 0 {
			t.Fatalf("%s: the grant is call %d and the unlock call %d", lock.name, written, unlock)
		}
		if !slices.ContainsFunc(calls, func(c call) bool {
			return c.is("sync", log, "") && c.began > calls[written].ended && c.succeeded && c.ended < calls[unlock].began
		}) {
			t.Errorf("%s: no sync of the journal lies between the writing of the grant and the unlock", lock.name)
		}
	}
}

// call is one system call. It began and ended at these lines of the trace.
type call struct {
	name, file, data string
	began, ended     int
	succeeded        bool
}

func (c call) is(name, file, data string) bool {
	return strings.HasSuffix(c.name, name) && strings.Contains(c.file, file) && strings.Contains(c.data, data)
}

// inOrder reads what strace -f -y -xx has written.
func inOrder(text string) (calls []call) {
	start := regexp.MustCompile(`^(\d+) +(\w+)\(\d+<([^>]*)>(?:, "([^"]*)")?`)
	plain := func(escaped string) string { return must.Get(strconv.Unquote(`"` + escaped + `"`)) }
	latest := map[string]int{}
	for n, line := range strings.Split(text, "\n") {
		thread, _, _ := strings.Cut(line, " ")
		if m := start.FindStringSubmatch(line); m != nil {
			latest[thread] = len(calls)
			calls = append(calls, call{name: m[2], file: plain(m[3]), data: plain(m[4]), began: n})
		} else if !strings.Contains(line, " resumed>") {
			continue
		}
		if i, ok := latest[thread]; ok {
			calls[i].ended, calls[i].succeeded = n, strings.HasSuffix(line, "= 0")
		}
	}
	return calls
}

func TestADiskThatIsSlowOrCannotSyncUnlocksNothing(t *testing.T) {
	t.Parallel()
	c := newCampus(t, testenv.Database(t))
	c.startServer()
	gateway := c.startGateway()
	c.visit(1)
	c.wantStory()

	t.Log("a sync that takes longer than anyone waits at a door")
	end := spoilSyncs(gateway, "delay_enter=5s")
	p := c.next()
	if c.try(cardOf(p)) {
		t.Fatal("the lab opened late")
	}
	c.wantWayOut()
	end()
	c.tell("access.granted: person %d, Lab", p)
	c.tell("lock.failed: person %d, Lab", p)
	c.wantStory()

	t.Log("a sync that fails, although what was written can be read back")
	end = spoilSyncs(gateway, "error=EIO")
	c.visitUntilRefused()
	c.outlast(disk{mend: func(*process) { end() }}, gateway)
}
