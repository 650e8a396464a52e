package config_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestSingleSignOnIsPinnedAndNeverGivesRoot(t *testing.T) {
	const tenant = "0a1b2c3d-0000-4000-8000-123456789abc"
	const entra, own = "https://login.microsoftonline.com/", "https://id.example.org, "
	read := func(settings string) (*config.Config, error) {
		path := filepath.Join(t.TempDir(), "keyward.yaml")
		must.Do(t, os.WriteFile(path, []byte("single_sign_on: {client_id: k, issuer: "+settings+"}"), 0o600))
		return config.Load(path)
	}
	if s := must.Get(read(entra + tenant + "/v2.0")).SingleSignOn; s.Tenant != tenant || s.Label != "Microsoft" {
		t.Errorf("read as %+v", s)
	}
	for settings, want := range map[string]string{
		entra + "common/v2.0":                   "your own tenant",
		entra + "organizations/v2.0":            "your own tenant",
		entra + tenant + "/v2.0, tenant: other": "not the one in issuer",
		"https://accounts.google.com":           "any Google account",
		"http://id.example.org":                 "must look like",
		own + "default_roles: [root]":           "cannot give root",
		own + "roles: [{group: a, role: root}]": "cannot give root",
		own + "roles: [{role: admin}]":          "either group or app_role",
	} {
		if _, err := read(settings); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}
