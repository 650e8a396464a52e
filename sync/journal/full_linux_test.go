package journal_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// alone runs the test again in a process of its own, and reports whether this is
// that process. A limit on file size would hit the other tests too.
func alone(t *testing.T) bool {
	t.Helper()
	const marker = "KEYWARD_TEST_ALONE"
	if os.Getenv(marker) != "" {
		return true
	}
	t.Parallel()
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), marker+"=1")
	if output, err := child.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
	return false
}

// fillDisk makes every write to a file fail, even for root.
func fillDisk(t *testing.T) (free func()) {
	t.Helper()
	var limit syscall.Rlimit
	must.Do(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	must.Do(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Max: limit.Max}))
	free = func() { must.Do(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit)) }
	t.Cleanup(free)
	return free
}

func TestAFullDiskRefusesEventsUntilItHasRoomAgain(t *testing.T) {
	if !alone(t) {
		return
	}
	j := open(t, newPath(t))
	must.Do(t, j.Append(t.Context(), grants(1, 3)))
	free := fillDisk(t)
	for range 3 {
		batch := grants(99, 99)
		batch.State = map[string][]byte{"key/1": []byte("out")}
		if err := j.Append(t.Context(), batch); err == nil || !strings.Contains(err.Error(), "free space") {
			t.Fatalf("appending to a full disk: %v", err)
		}
		wantPeople(t, j, span(1, 3)) // the backlog can still be sent
	}
	free()
	testenv.Eventually(t, "the journal to recover unasked", func() bool { return j.Health().Err == nil })
	must.Do(t, j.Append(t.Context(), grants(4, 4)))
	wantPeople(t, j, span(1, 4))
	wantState(t, j, "", "map[]")
}

func TestAGatewayStartsOnAFullDisk(t *testing.T) {
	if !alone(t) {
		return
	}
	stopped := filepath.Join(t.TempDir(), "journal.db")
	j := open(t, stopped)
	batch := grants(1, 3)
	batch.State = map[string][]byte{"key/1": []byte("out")}
	must.Do(t, j.Append(t.Context(), batch))
	killed := filepath.Join(t.TempDir(), "journal.db")
	must.Do(t, os.CopyFS(filepath.Dir(killed), os.DirFS(filepath.Dir(stopped))))
	must.Do(t, j.Close())

	for _, path := range []string{stopped, killed} {
		free := fillDisk(t)
		j := open(t, path)
		if health := j.Health(); health.Err == nil || health.SetAside != "" {
			t.Errorf("health on a full disk = %+v", health)
		}
		wantState(t, j, "", "map[key/1:out]")
		wantPeople(t, j, span(1, 3))
		free()
		must.Do(t, j.Append(t.Context(), grants(4, 4)))
		wantPeople(t, j, span(1, 4))
	}
}
