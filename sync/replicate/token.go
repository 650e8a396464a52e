package replicate

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"strings"

	"github.com/keyward-project/keyward/sync/event"
)

const (
	tokenPrefix = "kwjoin1."
	maxToken    = 4 << 10
)

// Token lets one gateway enroll, once. It prints without its secret.
type Token struct {
	// URL is the server's address, without [Prefix].
	URL string `json:"url"`
	// Pin is the [Pin] of the authority that signs the server's certificate,
	// which the server must send in its chain. With a zero pin, the gateway
	// trusts the system's authorities.
	Pin event.Hash `json:"pin,omitzero"`
	// Shared says that the pinned authority signs for others too, so that the
	// certificate's name and dates count.
	Shared bool   `json:"shared,omitempty"`
	Secret string `json:"secret"`
}

// Pin returns the SHA-256 of a certificate's public key (its SPKI).
func Pin(authority *x509.Certificate) event.Hash {
	return sha256.Sum256(authority.RawSubjectPublicKeyInfo)
}

// NewToken returns a token with a fresh secret. The server stores its
// [Token.Digest], and shows its [Token.Encode] once.
func NewToken(serverURL string, pin event.Hash) (Token, error) {
	if err := checkURL(serverURL); err != nil {
		return Token{}, err
	}
	return Token{URL: serverURL, Pin: pin, Secret: rand.Text()}, nil
}

// ParseToken reads what [Token.Encode] wrote.
func ParseToken(text string) (Token, error) {
	var t Token
	encoded, ok := strings.CutPrefix(strings.TrimSpace(text), tokenPrefix)
	if !ok || len(encoded) > maxToken {
		return t, fmt.Errorf("not a join token: one starts with %q (`keyward enroll NAME` prints it)", tokenPrefix)
	}
	raw, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil || json.Unmarshal(raw, &t) != nil || t.Secret == "" {
		return Token{}, errors.New("the join token is damaged or cut short (copy all that `keyward enroll` printed)")
	}
	if err := checkURL(t.URL); err != nil {
		return Token{}, fmt.Errorf("join token: %w", err)
	}
	return t, nil
}

// Encode returns the token as one word, secret included.
func (t Token) Encode() string {
	raw, _ := json.Marshal(t) // strings and a hash always marshal
	return tokenPrefix + base64.RawURLEncoding.EncodeToString(raw)
}

// Digest is what a [Store] knows the token by.
func (t Token) Digest() event.Hash { return digest(t.Secret) }

func (t Token) String() string { return "join token for " + t.URL }

func digest(secret string) event.Hash { return sha256.Sum256([]byte(secret)) }

// checkURL refuses plain HTTP beyond this machine, where whoever is on the
// network could hand the gateway a policy.
func checkURL(address string) error {
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || u.User != nil || u.RawQuery != "" || u.Fragment != "" ||
		(u.Scheme != "https" && u.Scheme != "http") {
		return errors.New("the server's address must look like https://keys.example.org (set server.url)")
	}
	ip, _ := netip.ParseAddr(u.Hostname()) // a name gives the zero address, which is not loopback
	if u.Scheme == "http" && u.Hostname() != "localhost" && !ip.IsLoopback() {
		return fmt.Errorf("gateways speak plain HTTP only on loopback, not to %s (set server.url to an https address)", u.Host)
	}
	return nil
}
