package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestPruningNeedsForceAndSparesLoans(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	empty := filepath.Join(t.TempDir(), "empty.csv")
	must.Do(t, os.WriteFile(empty, []byte("Name,Groups,Card number\n"), 0o600))
	prune := func(flags ...string) []string { return append([]string{"import", empty, "--prune"}, flags...) }
	d.want(exitError, "pass --force", prune()...)

	d.want(0, "", "key", "issue", "van", "Ann")
	d.want(exitError, `key "van" is out with Ann`, prune()...)
	d.want(exitError, `key "van" is out with Ann`, prune("--force", "--dry-run")...)
	d.want(exitError, `key "van" is out with Ann`, prune("--force")...)
	d.want(0, "", "key", "return", "van")

	plan := func() string {
		var notes strings.Builder
		run(&app{ctx: t.Context(), stdout: &notes, stderr: &notes}, append([]string{"--config", d.config}, prune("--force", "--dry-run")...))
		return regexp.MustCompile(`--plan (\w+)`).FindStringSubmatch(notes.String())[1]
	}
	stale := plan()
	d.output("people: [{name: Late Addition}]", "import", "-")
	d.want(exitError, "preview it again", prune("--force", "--plan", stale)...)
	d.want(0, "4 removed", prune("--force", "--plan", plan())...)
}
