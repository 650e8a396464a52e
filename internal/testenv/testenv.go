// Package testenv gives tests the real programs that Keyward works with, on
// free loopback ports. Whatever it starts ends with the test that asked for it
// or, at the latest, with the test process.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"
	"time"
)

// Patience is how long [Eventually] waits. It is generous because only a
// failing test spends it, and a loaded machine must not cause a failure.
const Patience = 90 * time.Second

// Need returns the path of an installed program. Without it, see [Lack].
func Need(t testing.TB, program string) string {
	t.Helper()
	// Debian keeps daemons in sbin, which is not on an ordinary user's path.
	for _, name := range []string{program, filepath.Join("/usr/sbin", program)} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Lack(t, program+" is not installed (scripts/test installs it)")
	return ""
}

// Lack ends a test that cannot run here: it is skipped or, when
// KEYWARD_TEST_STRICT is 1, fails.
func Lack(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("KEYWARD_TEST_STRICT") == "1" {
		t.Fatal(why)
	}
	t.Skip(why)
}

// LackPrivilege ends a test that the system has refused something. That skips
// it for an ordinary user, while for root it is a [Lack].
func LackPrivilege(t testing.TB, why string) {
	t.Helper()
	if os.Geteuid() == 0 {
		Lack(t, why)
	}
	t.Skip(why)
}

// Eventually waits until done reports true, and fails the test if it does not
// within [Patience]. The message reads "timed out waiting for " + what.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for pause := time.Millisecond; !done(); pause = min(2*pause, 50*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
		time.Sleep(pause)
	}
}

// Racing reports whether the tests have the race detector.
func Racing() bool {
	info, _ := debug.ReadBuildInfo()
	return slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
