package testenv

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/go-ldap/ldap/v3"
)

// What every [Directory] holds. The reader is an ordinary account, to which limits apply.
const (
	LDAPBase     = "dc=example,dc=org"
	LDAPReader   = "cn=reader," + LDAPBase
	LDAPPassword = "open sesame"
	ldapRoot     = "cn=root," + LDAPBase
)

// SlapdOptions fill and configure a directory.
type SlapdOptions struct {
	// LDIF adds entries. The units people and groups are there already.
	LDIF string
	// Settings are more lines for the database's part of slapd.conf.
	Settings []string
	// Mutual demands the client's certificate.
	Mutual bool
}

// Directory is an OpenLDAP server with the password policy overlay. It refuses to
// work without TLS.
type Directory struct {
	// URL has the scheme ldaps, and StartTLSURL the scheme ldap.
	URL, StartTLSURL string
	Certificate      *Certificate
	// Stop kills the server, cutting every connection.
	Stop func()
}

// Slapd starts a directory that lasts as long as the test.
func Slapd(t testing.TB, o SlapdOptions) *Directory {
	t.Helper()
	program, dir := Need(t, "slapd"), t.TempDir()
	d := &Directory{URL: "ldaps://" + ReservedAddr(t), StartTLSURL: "ldap://" + ReservedAddr(t), Certificate: NewCertificate(t)}
	d.writeFiles(t, dir, o)
	// The shell ends slapd once its input closes, which unlike a test's clean-up
	// also happens after a panic or a kill. It runs a copy, since AppArmor confines
	// the program by its path and would keep it from the test's files.
	const script = `cp "$0" slapd && ./slapd -T add -q -f slapd.conf -l seed.ldif >log 2>&1 || { echo stopped >>log; exit; }
		./slapd -d none -f slapd.conf -h "$1" >log 2>&1 & read -r _; kill -9 $!; wait`
	cmd := exec.CommandContext(context.Background(), "/bin/sh", "-c", script, program, d.URL+" "+d.StartTLSURL)
	cmd.Dir = dir
	lifeline, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatalf("start slapd: %v", err)
	}
	d.Stop = sync.OnceFunc(func() {
		lifeline.Close()
		_ = cmd.Wait() // the status is that of the kill
	})
	t.Cleanup(d.Stop)
	Eventually(t, "slapd to listen", func() bool {
		log, _ := os.ReadFile(filepath.Join(dir, "log")) // a failure is retried
		if strings.Contains(string(log), "stopped") {
			t.Fatalf("slapd did not start:\n%s", log)
		}
		conn, err := d.dial()
		return err == nil && conn.Close() == nil
	})
	return d
}

func (d *Directory) writeFiles(t testing.TB, dir string, o SlapdOptions) {
	t.Helper()
	var lines []string
	for _, schema := range []string{"core", "cosine", "inetorgperson", "nis"} {
		lines = append(lines, "include /etc/ldap/schema/"+schema+".schema")
	}
	lines = append(lines, "modulepath /usr/lib/ldap", "moduleload back_mdb", "moduleload ppolicy", "security tls=1",
		"TLSCertificateFile "+d.Certificate.CertFile, "TLSCertificateKeyFile "+d.Certificate.KeyFile)
	if o.Mutual {
		lines = append(lines, "TLSCACertificateFile "+d.Certificate.CertFile, "TLSVerifyClient demand")
	}
	lines = append(lines, "database mdb", "directory .", "dbnosync", "maxsize 1073741824", "suffix "+LDAPBase,
		"rootdn "+ldapRoot, `rootpw "`+LDAPPassword+`"`)
	writeLines(t, filepath.Join(dir, "slapd.conf"), append(append(lines, o.Settings...), "overlay ppolicy"))
	writeLines(t, filepath.Join(dir, "seed.ldif"), []string{
		"dn: " + LDAPBase, "objectClass: domain", "",
		"dn: " + LDAPReader, "objectClass: person", "sn: reader", "userPassword: " + LDAPPassword, "",
		"dn: ou=people," + LDAPBase, "objectClass: organizationalUnit", "",
		"dn: ou=groups," + LDAPBase, "objectClass: organizationalUnit", "",
		strings.TrimSpace(o.LDIF),
	})
}

// Root returns a connection that may change anything, until the test ends.
func (d *Directory) Root(t testing.TB) *ldap.Conn {
	t.Helper()
	conn, err := d.dial()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	if err := conn.Bind(ldapRoot, LDAPPassword); err != nil {
		t.Fatal(err)
	}
	return conn
}

// Set replaces the values of an entry's attribute.
func (d *Directory) Set(t testing.TB, dn, attribute string, values ...string) {
	t.Helper()
	change := ldap.NewModifyRequest(dn, nil)
	change.Replace(attribute, values)
	if err := d.Root(t).Modify(change); err != nil {
		t.Fatal(err)
	}
}

func (d *Directory) dial() (*ldap.Conn, error) {
	pair, err := tls.LoadX509KeyPair(d.Certificate.CertFile, d.Certificate.KeyFile)
	if err != nil {
		return nil, err
	}
	roots := x509.NewCertPool()
	roots.AddCert(pair.Leaf)
	return ldap.DialURL(d.URL, ldap.DialWithTLSConfig(&tls.Config{RootCAs: roots, Certificates: []tls.Certificate{pair}}))
}
