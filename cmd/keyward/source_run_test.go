package main

import (
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv"
)

func TestADirectoryCanStartASite(t *testing.T) {
	t.Parallel()
	server := testenv.Slapd(t, testenv.SlapdOptions{
		LDIF: "dn: cn=Cy,ou=people," + testenv.LDAPBase + "\nobjectClass: inetOrgPerson\nsn: Cy\npwdAccountLockedTime: 000001010000Z",
	})
	d := newEmptySite(t)
	d.config = d.write("keyward.yaml", fmt.Sprintf("directories: [{name: staff, kind: openldap, url: %q, ca_file: %q, base: %q}]",
		server.URL, server.Certificate.CertFile, testenv.LDAPBase))
	d.want(0, "joins    Cy: disabled", "source", "run", "staff", "--dry-run")
	d.want(exitError, "no site is stored", "source", "list")
	d.want(0, "1 joining", "source", "run", "staff")
	d.want(0, "Nothing to change", "source", "run", "staff")
	d.want(exitError, `no directory "pupils"`, "source", "run", "pupils")
}
