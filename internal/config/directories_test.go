package config_test

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/config"
)

const directory = `directories:
  - name: staff
    kind: active-directory
    url: ldaps://dc1.example.org
    base: DC=example,DC=org
`

func TestADirectoryTakesDefaults(t *testing.T) {
	c := load(t, strings.Replace(directory, "staff", "Skolota\u0304ji", 1)+"    ca_file: ca.pem\n")
	d := c.Directories[0]
	if d.Every != 15*time.Minute || d.PeopleBase != d.Base || d.GroupBase != d.Base || d.CAFile != filepath.Join(c.Dir, "ca.pem") {
		t.Errorf("got %+v", d)
	}
}

func TestAFaultyDirectoryIsRefused(t *testing.T) {
	with := func(line string) string { return directory + "    " + line + "\n" }
	for text, want := range map[string]string{
		strings.Replace(directory, "ldaps://", "", 1):                                         "must look like ldaps://",
		strings.Replace(directory, "ldaps://", "ldaps://me:pw@", 1):                           "must look like ldaps://",
		strings.Replace(directory, "active-directory", "ad", 1):                               "not one of active-directory",
		strings.Replace(directory, "active-directory", "google", 1):                           "needs cert_file",
		strings.Replace(directory, "DC=example,DC=org", "org", 1):                             "not a distinguished name",
		directory + strings.Replace(directory, "directories:\n  - name: s", "  - name: S", 1): "used twice",
		strings.Replace(directory, "staff", "a/b", 1):                                         "starts with a letter",
		with("bind_dn: reader@example.org"):                                                   "needs password",
		with("group_base: OU=Groups"):                                                         "must lie within base",
		with("people_filter: department=Science"):                                             "not an LDAP filter",
		with("disabled_filter: (a=b)(c=d)"):                                                   "not an LDAP filter",
		with("every: 1s"):                                                                     "must be between 1m0s",
		with("attributes: {id: distinguishedName}"):                                           "must not change",
		with("attributes: {badge: card number}"):                                              "name of one attribute",
		with("badge_format: mifare"):                                                          "unknown badge format",
		with("badge_format: uid"):                                                             "needs attributes.badge",
	} {
		_, err := config.Load(write(t, filepath.Join(t.TempDir(), "keyward.yaml"), text))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want %q", text, err, want)
		}
	}
}
