package web_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv"
)

func TestADirectoryIsTriedAndRunFromSettings(t *testing.T) {
	t.Parallel()
	const cy, page = "uid=cy,ou=people," + testenv.LDAPBase, "/settings/sources/staff"
	server := testenv.Slapd(t, testenv.SlapdOptions{LDIF: "dn: " + cy + "\nobjectClass: inetOrgPerson\ncn: Cy Young\nsn: Young"})
	s := newConfiguredSchool(t, func(c *config.Config) {
		c.Directories = []config.Directory{{
			Name: "staff", Kind: config.OpenLDAP, URL: server.URL, CAFile: server.Certificate.CertFile, Every: time.Hour,
			Base: testenv.LDAPBase, PeopleBase: testenv.LDAPBase, GroupBase: testenv.LDAPBase,
		}}
	})
	office := s.as(root)
	testenv.Eventually(t, "the first run", func() bool { return strings.Contains(office.get(page).body, "Last change") })
	server.Set(t, cy, "pwdAccountLockedTime", "000001010000Z")
	s.as(secretary).post(page + "/run").fails(http.StatusForbidden)

	b := s.browseAs(alan)
	b.open(page)
	b.look("directory")
	b.press("Try a run")
	b.sees("Nothing has been changed", "Cy Young", "Leaves")
	b.look("directory-try")
	office.get(page).shows("1 joining, 0 leaving")
	b.press("Run now")
	b.sees("1 person has changed", "0 joining, 1 leaving")

	server.Stop()
	office.get(page+"/try").fails(http.StatusConflict, "cannot be reached")
	office.post(page+"/run").fails(http.StatusConflict, "cannot be reached")
	office.get(page).shows("Not working since", "check url")
}
