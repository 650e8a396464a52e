package deploy

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestTheComposeFileHasWorkingConfigurationsAndNoDefaultPassword(t *testing.T) {
	t.Parallel()
	var compose struct {
		Services map[string]struct {
			Environment map[string]string
			Volumes     []string
		}
		Configs map[string]struct{ Content string }
	}
	must.Do(t, yaml.Unmarshal([]byte(read(t, "compose/compose.yaml")), &compose))
	for name, service := range compose.Services {
		for variable, value := range service.Environment {
			if strings.Contains(variable, "PASSWORD") && !regexp.MustCompile(`^\$\{\w+:\?`).MatchString(value) {
				t.Errorf("%s starts without being given %s", name, variable)
			}
		}
		for _, volume := range service.Volumes {
			if source, _, _ := strings.Cut(volume, ":"); strings.HasPrefix(source, ".") {
				must.Get(os.Stat(filepath.Join("compose", source)))
			}
		}
	}

	dir, variables := t.TempDir(), map[string]string{"KEYWARD_URL": "https://keys.example.org:8470"}
	settings := os.Expand(compose.Configs["keyward"].Content, func(expression string) string {
		name, _, _ := strings.Cut(expression, ":")
		return variables[name]
	})
	if c, err := config.Load(write(t, dir, "keyward.yaml", settings)); err != nil || c.Backups == nil || c.Server.Database == "" {
		t.Errorf("the error is %v, or there are no backups or no Postgres, in:\n%s", err, settings)
	}
	write(t, dir, "keyward-alerts.yml", read(t, rulesFile))
	promtool(t, "", "check", "config", write(t, dir, "prometheus.yml", compose.Configs["prometheus"].Content))
}
