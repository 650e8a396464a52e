package config

import (
	"cmp"
	"net/netip"
	"net/url"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// MailOAuth says how to get the token with which XOAUTH2 signs in to the mail server:
// for a refresh token or, without one, for the client's own credentials.
type MailOAuth struct {
	At yamlfile.Position
	// Tenant stands for the TokenURL and Scope of Microsoft 365.
	Tenant       string `yaml:"tenant"`
	ClientID     string `yaml:"client_id"`
	ClientSecret Secret `yaml:"client_secret"`
	RefreshToken Secret `yaml:"refresh_token"`
	// TokenURL is Google's for a refresh token, unless it or Tenant is given.
	TokenURL string `yaml:"token_url"`
	Scope    string `yaml:"scope"`
	CAFile   string `yaml:"ca_file"`
}

func (m *Mail) checkOAuth() error {
	switch {
	case m.Password != "":
		return m.At.Errorf("password", "is not used with oauth (leave one of them out)")
	case m.Username == "":
		return m.At.Errorf("username", "is missing (with oauth, it is the address of the mailbox that sends)")
	case m.Security == "none":
		return m.At.Errorf("security", "must be starttls or tls, or the token would travel in the clear")
	}
	return m.OAuth.check()
}

func (o *MailOAuth) check() error {
	switch {
	case o.ClientID == "":
		return o.At.Errorf("client_id", "is missing")
	case o.ClientSecret == "":
		return o.At.Errorf("client_secret", "is missing")
	case o.Tenant != "":
		o.TokenURL = cmp.Or(o.TokenURL, "https://login.microsoftonline.com/"+url.PathEscape(o.Tenant)+"/oauth2/v2.0/token")
		o.Scope = cmp.Or(o.Scope, "https://outlook.office365.com/.default")
	case o.RefreshToken != "":
		o.TokenURL = cmp.Or(o.TokenURL, "https://oauth2.googleapis.com/token")
	case o.TokenURL == "":
		return o.At.Errorf("tenant", "is missing (give it for Microsoft 365, refresh_token for Gmail, or token_url for another service)")
	}
	if address, err := url.Parse(o.TokenURL); err == nil {
		ip, _ := netip.ParseAddr(address.Hostname())
		if address.Scheme == "https" && address.Host != "" || address.Scheme == "http" && (ip.IsLoopback() || address.Hostname() == "localhost") {
			return nil
		}
	}
	return o.At.Errorf("token_url", "must start with https://, or the secret would travel in the clear")
}
