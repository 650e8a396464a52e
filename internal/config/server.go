package config

import (
	"net/url"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// DefaultKeepVisitorsDays is the default of [Server.KeepVisitorsDays].
const DefaultKeepVisitorsDays = 30

// Server is the `server` section.
type Server struct {
	At     yamlfile.Position
	Listen string `yaml:"listen"`
	// LAN says that Listen comes from [Config.SaveLAN], and so always has TLS.
	LAN bool `yaml:"-"`
	// URL is how gateways and browsers reach the server. Empty means Listen.
	URL string `yaml:"url"`
	// Database is a Postgres URL. Empty means SQLite in [Config.ServerDir].
	Database Secret `yaml:"database"`
	TLSCert  string `yaml:"tls_cert"`
	TLSKey   string `yaml:"tls_key"`
	// BehindProxy allows plain HTTP off loopback, where a proxy adds TLS.
	BehindProxy bool `yaml:"behind_proxy"`
	// KeepHistoryDays is how long events stay on the server. Zero is for good.
	KeepHistoryDays int `yaml:"keep_history_days"`
	// KeepVisitorsDays is how long after their visit a visitor is erased.
	KeepVisitorsDays int `yaml:"keep_visitors_days"`
	// TrustClock vouches for the host's clock, which gateways take their time from.
	TrustClock bool `yaml:"trust_clock"`
}

func (s *Server) check() error {
	if err := checkListen(s.At, s.Listen); err != nil {
		return err
	}
	if u, err := url.Parse(s.URL); s.URL != "" && (err != nil || u.Hostname() == "" || u.User != nil || u.Scheme != "https" && u.Scheme != "http") {
		return s.At.Errorf("url", "must look like https://keys.example.org")
	}
	if s.BehindProxy && s.URL == "" {
		return s.At.Errorf("behind_proxy", "needs url, the address of the proxy")
	}
	if err := checkRange(s.At, "keep_history_days", s.KeepHistoryDays, 0, 36500); err != nil {
		return err
	}
	if err := checkRange(s.At, "keep_visitors_days", s.KeepVisitorsDays, 1, 3650); err != nil {
		return err
	}
	return checkPair(s.At, "tls_cert", s.TLSCert, "tls_key", s.TLSKey)
}

// ClientSessions is the `client_sessions` section.
type ClientSessions struct {
	At             yamlfile.Position
	TimeoutSeconds int `yaml:"timeout_seconds"`
	// SecondSignIn says what a sign-in does while the account has another:
	// "replace", "allow" or "refuse".
	SecondSignIn string `yaml:"second_sign_in"`
}

func (s *ClientSessions) check() error {
	const year = 365 * 24 * 3600
	if err := checkRange(s.At, "timeout_seconds", s.TimeoutSeconds, 1, year); err != nil {
		return err
	}
	return checkOneOf(s.At, "second_sign_in", s.SecondSignIn, "replace", "allow", "refuse")
}

// Users is the `users` section. Lengths are in characters.
type Users struct {
	At                  yamlfile.Position
	UsernameLengthLimit int `yaml:"username_length_limit"`
	PasswordLengthLimit int `yaml:"password_length_limit"`
}

func (u *Users) check() error {
	if err := checkRange(u.At, "username_length_limit", u.UsernameLengthLimit, 1, 256); err != nil {
		return err
	}
	return checkRange(u.At, "password_length_limit", u.PasswordLengthLimit, 8, 1024)
}
