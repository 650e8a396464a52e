package config

import (
	"cmp"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// SingleSignOn is the `single_sign_on` section: an OpenID Connect provider, and
// the roles of those who sign in through it.
type SingleSignOn struct {
	At yamlfile.Position
	// Label names the provider on the sign-in page.
	Label        string `yaml:"label"`
	Issuer       string `yaml:"issuer"`
	ClientID     string `yaml:"client_id"`
	ClientSecret Secret `yaml:"client_secret"`
	CAFile       string `yaml:"ca_file"`
	// Scopes are asked for beside openid, profile and email.
	Scopes []string `yaml:"scopes"`
	// Tenant is what Entra's claim tid must be, and Domain what Google's hd must be.
	Tenant string `yaml:"tenant"`
	Domain string `yaml:"domain"`
	// Sources names the sources whose ids for people are the provider's.
	Sources []string `yaml:"sources"`
	// DefaultRoles go to everyone who signs in.
	DefaultRoles []string      `yaml:"default_roles"`
	Roles        []RoleMapping `yaml:"roles"`
	// TrustSecondFactor leaves the second factor to the provider.
	TrustSecondFactor bool `yaml:"trust_second_factor"`
}

// RoleMapping gives a role to whoever has one group, or one app role, at the provider.
type RoleMapping struct {
	At      yamlfile.Position
	Group   string `yaml:"group"`
	AppRole string `yaml:"app_role"`
	Role    string `yaml:"role"`
}

// GivenRoles returns each role that the section can give, in order. A nil section gives none.
func (s *SingleSignOn) GivenRoles() []string {
	if s == nil {
		return nil
	}
	names := slices.Clone(s.DefaultRoles)
	for _, m := range s.Roles {
		names = append(names, m.Role)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (c *Config) checkSingleSignOn() error {
	s := c.SingleSignOn
	if s == nil {
		return nil
	}
	s.CAFile = c.path(s.CAFile)
	if err := s.checkIssuer(); err != nil {
		return err
	}
	if s.ClientID == "" {
		return s.At.Errorf("client_id", "is missing (register Keyward with the provider, which gives one)")
	}
	const noRoot = "cannot give root, who signs in only with a password"
	if slices.Contains(s.DefaultRoles, "root") {
		return s.At.Errorf("default_roles", noRoot)
	}
	for _, m := range s.Roles {
		switch {
		case m.Role == "":
			return m.At.Errorf("role", "is missing")
		case m.Role == "root":
			return m.At.Errorf("role", noRoot)
		case (m.Group == "") == (m.AppRole == ""):
			return m.At.Errorf("role", "needs either group or app_role (for everyone, use default_roles)")
		}
	}
	return nil
}

// checkIssuer refuses a provider that is shared by many organisations, unless one is picked.
func (s *SingleSignOn) checkIssuer() error {
	u, err := url.Parse(s.Issuer)
	if err != nil || u.Hostname() == "" || u.Scheme != "https" && (u.Scheme != "http" || !isLoopback(net.JoinHostPort(u.Hostname(), "80"))) {
		return s.At.Errorf("issuer", "must look like https://id.example.org")
	}
	host := strings.ToLower(u.Hostname())
	switch host {
	case "login.microsoftonline.com", "login.microsoftonline.us", "login.partner.microsoftonline.cn":
		match := regexp.MustCompile(`^/([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})/v2\.0$`).FindStringSubmatch(u.Path)
		if match == nil {
			return s.At.Errorf("issuer", "must name your own tenant by its id, as in https://%s/TENANT-ID/v2.0", host)
		}
		if s.Tenant != "" && s.Tenant != match[1] {
			return s.At.Errorf("tenant", "is not the one in issuer (leave it out)")
		}
		s.Tenant, s.Label = match[1], cmp.Or(s.Label, "Microsoft")
	case "accounts.google.com":
		if s.Domain == "" {
			return s.At.Errorf("domain", "is missing, so any Google account would pass (give your Workspace's domain)")
		}
		s.Label = cmp.Or(s.Label, "Google")
	}
	s.Label = cmp.Or(s.Label, host)
	return nil
}
