package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

func TestAReleasedGatewayKeepsTheKeyThatAPoolSetsAside(t *testing.T) {
	t.Parallel()
	s := newSchoolWith(t, testenv.Database(t), binary, release.Binary(t))
	pool := filepath.Join(t.TempDir(), "pool.yaml")
	must.Do(t, os.WriteFile(pool, []byte("key_groups: [{name: Classrooms, pool: true}]"), 0o600))
	s.office.run("import", pool)
	s.office.run("key", "reserve", "--pool", "Classrooms", "Ben", "--until", "2h")
	s.startServer()
	s.startGateway()
	must.Do(t, s.cabinetReader.Tap(adasFob))
	s.awaitStory([]string{"access.denied: person 1, K-101"})
}
