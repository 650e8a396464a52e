package config_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const goodFile = "data: ../state # elsewhere\ngateway: {name: annexe, join: file:token}\n"

// started returns the path of a file with which a gateway has started.
func started(t *testing.T) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "etc", config.DefaultPath)
	must.Do(t, os.Mkdir(filepath.Dir(path), 0o700))
	rewrite(t, path, goodFile)
	c := must.Get(config.LoadOrLastGood(path))
	must.Do(t, os.Mkdir(c.Data, 0o700))
	must.Do(t, c.SaveLastGood())
	return path
}

func rewrite(t *testing.T, path, text string) {
	t.Helper()
	must.Do(t, os.WriteFile(path, []byte(text), 0o600))
}

func besideFile(path, pattern string) string {
	return must.Get(filepath.Glob(filepath.Join(filepath.Dir(path), pattern)))[0]
}

func wantLastGood(t *testing.T, path, name, fault string) *config.Config {
	t.Helper()
	c, err := config.LoadOrLastGood(path)
	must.Do(t, err)
	if c.Fault == nil || !strings.Contains(c.Fault.Error(), fault) || c.Gateway.Name != name || c.Data != filepath.Join(path, "../../state") {
		t.Fatalf("got gateway %q on %s with the fault %v; want %q and %q", c.Gateway.Name, c.Data, c.Fault, name, fault)
	}
	return c
}

func TestAFaultyFileGivesWayToTheLastGoodOne(t *testing.T) {
	for name, c := range map[string]struct{ from, to, fault string }{
		"an unknown key":               {"name:", "called:", "keyward.yaml:2"},
		"broken syntax":                {"}", "", "keyward.yaml:2"},
		"a typo in the key data":       {"data:", "dta:", "keyward.yaml:1"},
		"a folder that cannot be made": {"../state", "keyward.yaml/state", "cannot make the folder"},
	} {
		t.Run(name, func(t *testing.T) {
			path := started(t)
			rewrite(t, path, strings.Replace(goodFile, c.from, c.to, 1))
			must.Do(t, wantLastGood(t, path, "annexe", c.fault).SaveLastGood())
			if _, _, err := wantLastGood(t, path, "annexe", c.fault).Reload(); err == nil {
				t.Error("the faulty file was reloaded")
			}
		})
	}
}

func TestTheLastGoodCopyIsPrivateAndReadsSecretsBesideTheFile(t *testing.T) {
	path := started(t)
	rewrite(t, filepath.Join(path, "../token"), "s3cret")
	must.Do(t, os.Remove(path))
	c := wantLastGood(t, path, "annexe", "no such file")
	if got := must.Get(c.Reveal("join", c.Gateway.Join)); got != "s3cret" {
		t.Errorf("the secret is %q", got)
	}
	if info := must.Get(os.Stat(besideFile(path, "../state/last-good-*"))); info.Mode().Perm() != 0o600 {
		t.Errorf("the copy has mode %s", info.Mode())
	}
}

func TestAReloadedFileBecomesTheLastGoodOne(t *testing.T) {
	path := started(t)
	rewrite(t, path, "oops")
	running := wantLastGood(t, path, "annexe", "keyward.yaml:1")
	rewrite(t, path, strings.Replace(goodFile, "annexe", "hall", 1))
	next, _, err := running.Reload()
	must.Do(t, err)
	must.Do(t, next.SaveLastGood())
	rewrite(t, path, "oops")
	wantLastGood(t, path, "hall", "keyward.yaml:1")
}

func TestTheLinkGoesInTheHomeFolderIfItCannotGoBesideTheFile(t *testing.T) {
	t.Setenv("HOME", t.TempDir())
	path := started(t)
	// A folder in the link's place stops root too, which a mode would not.
	link := besideFile(path, ".last-good-*")
	must.Do(t, os.Remove(link))
	must.Do(t, os.Mkdir(link, 0o700))
	must.Do(t, must.Get(config.Load(path)).SaveLastGood())
	must.Do(t, os.Remove(link))
	rewrite(t, path, "oops")
	wantLastGood(t, path, "annexe", "keyward.yaml:1")
}

func TestWithoutALinkTheCopyIsFoundOnlyByTheDataLine(t *testing.T) {
	path := started(t)
	must.Do(t, os.Remove(besideFile(path, ".last-good-*")))
	rewrite(t, path, goodFile+"oops: [")
	wantLastGood(t, path, "annexe", "keyward.yaml:3")

	other := filepath.Join(path, "../other.yaml")
	rewrite(t, other, goodFile+"oops: [")
	if _, err := config.LoadOrLastGood(other); err == nil || !strings.Contains(err.Error(), "other.yaml:3") {
		t.Errorf("a file that was never good gives %v", err)
	}
}
