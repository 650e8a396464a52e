package replicate_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"io"
	"log"
	"math/big"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

func TestALostAnswerDoesNotStrandAnEnrollingGateway(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, s *server) {
		s.failNext(1<<30, "POST enrol", loseAnswer)
		g := newGateway(t, s.token("main")).start()
		testenv.Eventually(t, "the token to be spent", func() bool { return s.mainGateway().Active() })
		g.stop()
		s.fault.Store(nil)
		g.start().awaitRevision(s)
	})
}

func TestATokenWorksForOneGateway(t *testing.T) {
	s := onSQLite(t)
	g := s.join("main")
	newGateway(t, g.options.Join).start().awaitProblem("already used (run `keyward enroll NAME`")
	g.grant(1, 1)
	g.awaitGrants(s, people(1, 1))
}

func TestASpentTokenLeftInTheConfigIsHarmless(t *testing.T) {
	s := onSQLite(t)
	g := s.join("main")
	first := g.options.Join
	g.options.Join = s.token("main")
	g.start()
	testenv.Eventually(t, "the second enrolment", func() bool { return s.mainGateway().TokenExpires.IsZero() })
	g.awaitHealthy()
	for i, token := range []string{g.options.Join, first, ""} {
		g.options.Join = token
		g.start().grant(i+1, i+1)
		g.awaitGrants(s, people(1, i+1))
		g.awaitHealthy()
	}
}

func TestARevokedGatewayIsShutOutUntilItHasANewToken(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, s *server) {
		s.put(school(1))
		g := s.join("main")
		must.Do(t, s.store.Revoke(t.Context(), "test", "main"))
		g.awaitProblem("revoked")
		g.grant(1, 2)
		s.put(staff(2, 2))
		g.start().awaitProblem("revoked")
		if !g.opens(1) || g.opens(2) || len(s.events(event.AccessGranted)) > 0 {
			t.Fatal("want the old policy kept, and nothing exchanged")
		}
		g.options.Join = s.token("main")
		g.start().awaitGrants(s, people(1, 2))
		g.awaitRevision(s)
	})
}

func TestAGatewayBesideItsServerEnrolsByItself(t *testing.T) {
	s := onSQLite(t)
	restore := s.backup()
	tokens := make(chan string, 1)
	var asked atomic.Int32
	g := newGateway(t, "")
	g.options.NewToken = func(ctx context.Context) (string, error) {
		asked.Add(1)
		select {
		case token := <-tokens:
			return token, nil
		case <-ctx.Done():
			return "", ctx.Err()
		}
	}
	g.options.ServerURL = "http://localhost"
	g.options.Dial = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, s.http.Listener.Addr().String())
	}
	tokens <- s.token("main")
	g.start().grant(1, 1)
	g.awaitGrants(s, people(1, 1))

	restore() // to before the enrolment
	tokens <- s.token("main")
	g.awaitGrants(s, people(1, 1))
	g.awaitHealthy()

	must.Do(t, s.store.Revoke(t.Context(), "test", "main"))
	before := asked.Load()
	g.start().awaitProblem("revoked")
	if asked.Load() != before {
		t.Error("a revoked gateway asked for a new token")
	}
}

func TestAGatewayWithoutACredentialSaysWhatToDo(t *testing.T) {
	s := onSQLite(t)
	g := s.join("main")
	g.stop()
	path := filepath.Join(g.options.Dir, "credential.json")
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the credential's file: %v, %v", info, err)
	}
	must.Do(t, os.WriteFile(path, []byte("{\x00\x00"), 0o600))
	g.options.Join = ""
	g.start().awaitProblem("not enrolled (run `keyward enroll NAME`")
	g.options.Join = s.token("main")
	g.start()
	s.awaitAlarm(replicate.FileCorrupt)
}

// issue returns a certificate from an authority or, without one, an authority.
func issue(t *testing.T, authority *tls.Certificate, from time.Time, addresses ...net.IP) *tls.Certificate {
	t.Helper()
	public, private, err := ed25519.GenerateKey(rand.Reader)
	must.Do(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: fmt.Sprint("authority: ", authority == nil)},
		NotBefore: from, NotAfter: from.AddDate(1, 0, 0), IsCA: authority == nil, BasicConstraintsValid: true,
		IPAddresses: addresses,
	}
	if authority == nil {
		authority = &tls.Certificate{Leaf: template, PrivateKey: private}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, authority.Leaf, public, authority.PrivateKey)
	must.Do(t, err)
	leaf, err := x509.ParseCertificate(der)
	must.Do(t, err)
	return &tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private, Leaf: leaf}
}

func TestTheGatewayTrustsOnlyThePinnedAuthority(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		years                       int
		otherSigns, showPinned, pin bool
		shared, named, trusted      bool
	}{
		"the server's own":                      {showPinned: true, pin: true, trusted: true},
		"with the gateway's clock at 1970":      {years: 56, showPinned: true, pin: true, trusted: true},
		"with the gateway's clock far ahead":    {years: -20, showPinned: true, pin: true, trusted: true},
		"another authority's":                   {otherSigns: true, pin: true},
		"another's, shown with the pinned":      {otherSigns: true, showPinned: true, pin: true},
		"a shared authority's, for this server": {showPinned: true, pin: true, shared: true, named: true, trusted: true},
		"the same with the clock at 1970":       {years: 56, showPinned: true, pin: true, shared: true, named: true, trusted: true},
		"the same, but expired":                 {years: -20, showPinned: true, pin: true, shared: true, named: true},
		"a shared authority's, for another":     {showPinned: true, pin: true, shared: true},
		"a private one without a pin":           {showPinned: true},
	} {
		t.Run(name, func(t *testing.T) {
			from := time.Now().AddDate(c.years, 0, -1)
			pinned := issue(t, nil, from)
			signer := pinned
			if c.otherSigns {
				signer = issue(t, nil, from)
			}
			served := issue(t, signer, from)
			if c.named {
				served = issue(t, signer, from, net.IPv4(127, 0, 0, 1), net.IPv6loopback)
			}
			served.Certificate = append(served.Certificate, signer.Leaf.Raw)
			if c.showPinned && c.otherSigns {
				served.Certificate = append(served.Certificate, pinned.Leaf.Raw)
			}
			s := onSQLite(t, func(s *server) {
				s.http.TLS = &tls.Config{Certificates: []tls.Certificate{*served}}
				s.http.Config.ErrorLog = log.New(io.Discard, "", 0)
				if c.pin {
					s.pin, s.shared = replicate.Pin(pinned.Leaf), c.shared
				}
			})
			g := newGateway(t, s.token("main")).start()
			if c.trusted {
				g.awaitRevision(s)
				return
			}
			g.awaitProblem("certificate is not trusted")
			if s.mainGateway().Active() {
				t.Error("the token was given to an untrusted server")
			}
		})
	}
}

func TestTokens(t *testing.T) {
	t.Parallel()
	token, err := replicate.NewToken("https://keys.example.org:8470", event.Hash{1})
	must.Do(t, err)
	if got, err := replicate.ParseToken(" " + token.Encode() + "\n"); err != nil || got != token {
		t.Errorf("the token came back as %v, %v", got, err)
	}
	if strings.Contains(fmt.Sprintf("%v %+v", token, token), token.Secret) {
		t.Error("printing a token shows its secret")
	}
	with := func(url string) string { return replicate.Token{URL: url, Secret: "s3cret"}.Encode() }
	for _, c := range []struct{ name, text, want string }{
		{"something else", "s3cret", "not a join token"},
		{"cut short", token.Encode()[:40], "cut short"},
		{"plain HTTP over a network", with("http://keys.example.org"), "only on loopback"},
		{"a password in the address", with("https://me:s3cret@keys.example.org"), "must look like"},
		{"no scheme", with("keys.example.org"), "must look like"},
	} {
		_, err := replicate.ParseToken(c.text)
		if err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: error = %v, want %q and no secret", c.name, err, c.want)
		}
	}
}

func TestEveryRouteButEnrolmentNeedsACredential(t *testing.T) {
	s := onSQLite(t)
	id := string(event.NewJournalID())
	for _, route := range []string{
		"GET journals/" + id, "POST journals/" + id, "GET journals/" + id + "/marks", "POST poll", "PUT report", "PUT kept",
	} {
		for _, secret := range []string{"", "unknown"} {
			if status, _ := s.request(route, secret, []byte("{}")); status != http.StatusUnauthorized {
				t.Errorf("%s with credential %q: status %d", route, secret, status)
			}
		}
	}
}
