package dirlock_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/dirlock"
)

func TestAFolderHasOneUserAtATime(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "data", "gateway")
	for range 2 {
		lock, err := dirlock.Take(dir)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := dirlock.Take(dir); err == nil || !strings.Contains(err.Error(), dir) {
			t.Errorf("taking it again gives %v", err)
		}
		if err := lock.Release(); err != nil {
			t.Fatal(err)
		}
	}
}
