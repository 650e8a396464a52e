package server_test

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

// clock is a time that a test sets ahead.
type clock struct{ ahead atomic.Int64 }

func (c *clock) now() time.Time       { return time.Now().Add(time.Duration(c.ahead.Load())) }
func (c *clock) skip(d time.Duration) { c.ahead.Add(int64(d)) }

// chain returns the certificates that the server presents.
func (s running) chain(t *testing.T) []*x509.Certificate {
	t.Helper()
	conn, err := (&tls.Dialer{Config: &tls.Config{InsecureSkipVerify: true}}).DialContext(t.Context(), "tcp", s.Addr())
	must.Do(t, err)
	defer conn.Close()
	return conn.(*tls.Conn).ConnectionState().PeerCertificates
}

func TestWhatAJoinTokenSaysOfTheServer(t *testing.T) {
	t.Parallel()
	db, given := storetest.Open(t, onSQLite(t).Store()), testenv.NewCertificate(t)
	for _, c := range []struct {
		name    string
		options server.Options
		url     string // or the error
		pinned  bool
	}{
		{"loopback", server.Options{Listen: "127.0.0.1:8470"}, "http://127.0.0.1:8470", false},
		{"loopback by name", server.Options{Listen: "localhost:8470"}, "http://localhost:8470", false},
		{"loopback in IPv6", server.Options{Listen: "[::1]:8470"}, "http://[::1]:8470", false},
		{"another address", server.Options{Listen: "192.0.2.1:8470"}, "https://192.0.2.1:8470", true},
		{"every address", server.Options{Listen: ":8470"}, "https://", true},
		{"a name", server.Options{Listen: "0.0.0.0:8470", URL: "https://keys.example.org/"}, "https://keys.example.org", true},
		{"a proxy", server.Options{Listen: ":8470", URL: "https://keys.example.org", BehindProxy: true}, "https://keys.example.org", false},
		{"a private certificate", server.Options{Listen: "127.0.0.1:8470", TLSCert: given.CertFile, TLSKey: given.KeyFile}, "https://127.0.0.1:8470", true},
		{"a proxy without TLS", server.Options{Listen: ":8470", URL: "http://keys.example.org", BehindProxy: true}, "gateways speak plain HTTP only on loopback", false},
	} {
		var token replicate.Token
		if text, err := server.Enroll(t.Context(), db, c.options, "test", "hall"); err != nil {
			token.URL = err.Error()
		} else {
			token = must.Get(replicate.ParseToken(text))
		}
		if !strings.HasPrefix(token.URL, c.url) || strings.HasSuffix(token.URL, "/") || (token.Pin != event.Hash{}) != c.pinned {
			t.Errorf("%s: %s with pin %s, want %s and pinned %t", c.name, token.URL, token.Pin, c.url, c.pinned)
		}
	}
}

func TestOnlyARootThatSignsForOthersIsShared(t *testing.T) {
	t.Parallel()
	db, leaf, root := storetest.Open(t, onSQLite(t).Store()), testenv.NewCertificate(t), testenv.NewCertificate(t)
	options := server.Options{Listen: "127.0.0.1:8470", TLSCert: leaf.CertFile, TLSKey: leaf.KeyFile}
	alone := must.Get(replicate.ParseToken(must.Get(server.Enroll(t.Context(), db, options, "test", "hall"))))
	must.Do(t, os.WriteFile(leaf.CertFile, append(must.Get(os.ReadFile(leaf.CertFile)), must.Get(os.ReadFile(root.CertFile))...), 0o600))
	chained := must.Get(replicate.ParseToken(must.Get(server.Enroll(t.Context(), db, options, "test", "hall"))))
	if want := replicate.Pin(must.Get(tls.LoadX509KeyPair(root.CertFile, root.KeyFile)).Leaf); alone.Shared || !chained.Shared || chained.Pin != want {
		t.Errorf("shared: %t alone and %t in a chain, whose pin is %s, want %s", alone.Shared, chained.Shared, chained.Pin, want)
	}
}

func TestTheServersOwnCertificateRenewsWithNoVisitToTheGateways(t *testing.T) {
	t.Parallel()
	var c clock
	options := onSQLite(t)
	s := start(t, options, exposed(t, c.now))
	if status, _ := s.get(t.Context(), "/healthz"); status == http.StatusOK {
		t.Error("off loopback, the server speaks plain HTTP")
	}
	g := join(t, s)
	g.grant(s, 1)

	first := s.chain(t)
	browser := x509.VerifyOptions{Roots: x509.NewCertPool(), DNSName: "127.0.0.1"}
	browser.Roots.AddCert(first[1])
	for range 30 {
		c.skip(40 * 24 * time.Hour)
		// It holds for some weeks yet, so a database that is away does no harm.
		browser.CurrentTime = c.now().AddDate(0, 0, 29)
		if _, err := s.chain(t)[0].Verify(browser); err != nil {
			t.Fatalf("on %s: %v", c.now().Format(time.DateOnly), err)
		}
	}

	// The gateway's clock is now years behind, and a restart cuts its connections.
	renewed := s.chain(t)[0]
	s.stop()
	s = start(t, options, exposed(t, c.now))
	g.target.Store(s.Server)
	g.grant(s, 2)
	if !s.chain(t)[0].Equal(renewed) {
		t.Error("a restart changed the certificate, and with it a browser's exception")
	}
}

func TestAGatewayDistrustsAnotherSitesServer(t *testing.T) {
	t.Parallel()
	s, other := start(t, onSQLite(t), exposed(t, time.Now)), start(t, onSQLite(t), exposed(t, time.Now))
	g := join(t, s)
	g.grant(s, 1)
	g.target.Store(other.Server)
	s.stop()
	g.awaitProblem("certificate is not trusted")
}

func TestAGivenCertificateIsReadAgainWhenItIsRenewed(t *testing.T) {
	t.Parallel()
	var c clock
	old, renewed, options := testenv.NewCertificate(t), testenv.NewCertificate(t), onSQLite(t)
	options.TLSCert, options.TLSKey = old.CertFile, old.KeyFile
	given := start(t, options)
	join(t, given).grant(given, 1)
	given.stop()

	s := start(t, options, exposed(t, c.now))
	first := s.chain(t)[0]
	must.Do(t, os.Rename(renewed.CertFile, old.CertFile))
	if c.skip(2 * time.Minute); !s.chain(t)[0].Equal(first) {
		t.Error("a certificate was served before its key had come")
	}
	must.Do(t, os.Rename(renewed.KeyFile, old.KeyFile))
	if c.skip(2 * time.Minute); s.chain(t)[0].Equal(first) {
		t.Error("the old certificate is still served")
	}
}
