// Package release lets tests hold today's code to the last release: it takes
// that commit from git history, builds it, and compares what the two offer.
package release

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gofrs/flock"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// Commit is the last release.
const Commit = "4f1e4f2"

// Tree returns a folder with the release's source. Do not write to it.
func Tree(t testing.TB) string {
	t.Helper()
	git := testenv.Need(t, "git")
	return cached(t, "source", func(dir string) {
		if err := exec.CommandContext(t.Context(), git, "cat-file", "-e", Commit).Run(); err != nil {
			testenv.Lack(t, "commit "+Commit+" is not in this clone (git fetch --unshallow brings it)")
		}
		archive := filepath.Join(t.TempDir(), "source.tar")
		run(t, Root(t), git, "archive", "--output", archive, Commit)
		must.Do(t, os.Mkdir(dir, 0o700))
		run(t, dir, "tar", "-xf", archive)
	})
}

// Root returns the top folder of today's source.
func Root(t testing.TB) string {
	t.Helper()
	return filepath.Dir(run(t, ".", "go", "env", "GOMOD"))
}

// Binary returns the release's keyward.
func Binary(t testing.TB) string {
	t.Helper()
	tree := Tree(t)
	return cached(t, "keyward"+RaceFlag(), func(binary string) {
		run(t, tree, "go", "build", RaceFlag(), "-buildvcs=false", "-ldflags=-s -w", "-o", binary, "./cmd/keyward")
	})
}

// RaceFlag makes a build use the race detector if the tests do, so that it
// finds its dependencies compiled.
func RaceFlag() string { return fmt.Sprintf("-race=%t", testenv.Racing()) }

// cached returns a path in the user's cache, which create fills once for all
// test processes. A commit never changes, so neither does what is made from it.
func cached(t testing.TB, name string, create func(path string)) string {
	t.Helper()
	path := filepath.Join(must.Get(os.UserCacheDir()), "keyward", "release-"+Commit, name)
	must.Do(t, os.MkdirAll(filepath.Dir(path), 0o700))
	lock := flock.New(path + ".lock")
	must.Do(t, lock.Lock())
	defer lock.Close()
	if _, err := os.Stat(path); err != nil {
		partial := path + ".partial"
		must.Do(t, os.RemoveAll(partial))
		create(partial)
		must.Do(t, os.Rename(partial, path))
	}
	return path
}

func run(t testing.TB, dir string, line ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), line[0], line[1:]...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, &stderr)
	}
	return strings.TrimSpace(string(out))
}
