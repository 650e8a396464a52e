package config

import (
	"cmp"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

const maxDirectories = 20

// The values of [Directory.Kind].
const (
	ActiveDirectory = "active-directory"
	OpenLDAP        = "openldap"
	GoogleWorkspace = "google"
)

// Directory is an LDAP server from which the server reads people and groups.
type Directory struct {
	At yamlfile.Position
	// Name is that of the source which owns what is read.
	Name string `yaml:"name"`
	Kind string `yaml:"kind"`
	// URL starts with ldaps://, or with ldap:// for StartTLS. Nothing is sent in the clear.
	URL string `yaml:"url"`
	// CAFile replaces the system's certificate authorities.
	CAFile   string `yaml:"ca_file"`
	CertFile string `yaml:"cert_file"`
	KeyFile  string `yaml:"key_file"`
	BindDN   string `yaml:"bind_dn"`
	Password Secret `yaml:"password"`

	// Base holds every group that matters for nesting. PeopleBase and GroupBase default to it.
	Base       string `yaml:"base"`
	PeopleBase string `yaml:"people_base"`
	GroupBase  string `yaml:"group_base"`
	// PeopleFilter and GroupFilter narrow what Kind takes for people and groups.
	PeopleFilter string `yaml:"people_filter"`
	GroupFilter  string `yaml:"group_filter"`
	// DisabledFilter finds people who count as disabled, beside those whom the directory marks.
	DisabledFilter string `yaml:"disabled_filter"`

	Attributes DirectoryAttributes `yaml:"attributes"`
	// BadgeFormat is that of the badges which do not name their own.
	BadgeFormat string        `yaml:"badge_format"`
	Every       time.Duration `yaml:"every"`
}

// DirectoryAttributes name the attribute that holds each of a person's fields.
// An empty one takes the default of the directory's kind.
type DirectoryAttributes struct {
	At          yamlfile.Position
	ID          string `yaml:"id"`
	Name        string `yaml:"name"`
	Email       string `yaml:"email"`
	Phone       string `yaml:"phone"`
	StaffNumber string `yaml:"staff_number"`
	Badge       string `yaml:"badge"`
}

func (c *Config) checkDirectories() error {
	if len(c.Directories) > maxDirectories {
		return c.At.Errorf("directories", "may list at most %d", maxDirectories)
	}
	var taken names
	for i := range c.Directories {
		d := &c.Directories[i]
		d.CAFile, d.CertFile, d.KeyFile = c.path(d.CAFile), c.path(d.CertFile), c.path(d.KeyFile)
		d.PeopleBase, d.GroupBase = cmp.Or(d.PeopleBase, d.Base), cmp.Or(d.GroupBase, d.Base)
		d.Every = cmp.Or(d.Every, 15*time.Minute)
		if fault := schema.SourceNameFault(d.Name); fault != nil {
			return d.At.Errorf("name", "%s", fault)
		}
		if err := cmp.Or(taken.add(d.At, strings.ToLower(d.Name)), d.checkServer(), d.checkSearch(), d.checkAttributes()); err != nil {
			return err
		}
	}
	return nil
}

func (d *Directory) checkServer() error {
	if !isLDAPURL(d.URL) {
		return d.At.Errorf("url", "must look like ldaps://dc1.example.org, or ldap://dc1.example.org for StartTLS")
	}
	if d.Kind == GoogleWorkspace && d.CertFile == "" {
		return d.At.Errorf("kind", "google needs cert_file and key_file, from the LDAP client's page in the Admin console")
	}
	return cmp.Or(
		checkOneOf(d.At, "kind", d.Kind, ActiveDirectory, OpenLDAP, GoogleWorkspace),
		checkPair(d.At, "cert_file", d.CertFile, "key_file", d.KeyFile),
		checkPair(d.At, "bind_dn", d.BindDN, "password", string(d.Password)),
		checkRange(d.At, "every", d.Every, time.Minute, 24*time.Hour),
	)
}

func isLDAPURL(text string) bool {
	u, err := url.Parse(text)
	if err != nil {
		return false
	}
	port, err := strconv.ParseUint(cmp.Or(u.Port(), "1"), 10, 16)
	return err == nil && port != 0 && (u.Scheme == "ldap" || u.Scheme == "ldaps") &&
		u.Hostname() != "" && u.User == nil && strings.Trim(u.Path, "/") == "" && u.RawQuery == ""
}

func (d *Directory) checkSearch() error {
	return cmp.Or(
		checkDN(d.At, "base", d.Base, d.Base), checkDN(d.At, "people_base", d.PeopleBase, d.Base), checkDN(d.At, "group_base", d.GroupBase, d.Base),
		checkFilter(d.At, "people_filter", d.PeopleFilter), checkFilter(d.At, "group_filter", d.GroupFilter),
		checkFilter(d.At, "disabled_filter", d.DisabledFilter),
	)
}

func checkDN(at yamlfile.Position, key, dn, base string) error {
	parsed, err := ldap.ParseDN(dn)
	if err != nil || len(parsed.RDNs) == 0 {
		return at.Errorf(key, "%q is not a distinguished name such as \"DC=example,DC=org\"", dn)
	}
	if root, err := ldap.ParseDN(base); err == nil && !root.EqualFold(parsed) && !root.AncestorOfFold(parsed) {
		return at.Errorf(key, "must lie within base, and so end in %q", base)
	}
	return nil
}

func checkFilter(at yamlfile.Position, key, filter string) error {
	if filter == "" {
		return nil
	}
	if _, err := ldap.CompileFilter(filter); err != nil {
		return at.Errorf(key, "%q is not an LDAP filter such as \"(department=Science)\"", filter)
	}
	return nil
}

func (d *Directory) checkAttributes() error {
	a, name := d.Attributes, regexp.MustCompile(`^([A-Za-z][A-Za-z0-9-]*)?$`)
	for _, setting := range [][2]string{
		{"id", a.ID}, {"name", a.Name}, {"email", a.Email}, {"phone", a.Phone}, {"staff_number", a.StaffNumber}, {"badge", a.Badge},
	} {
		if !name.MatchString(setting[1]) {
			return a.At.Errorf(setting[0], "%q is not the name of one attribute, such as employeeNumber", setting[1])
		}
	}
	switch err := tables.CheckBadgeFormat(d.BadgeFormat); {
	case err != nil:
		return d.At.Errorf("badge_format", "%v", err)
	case d.BadgeFormat != "" && a.Badge == "":
		return d.At.Errorf("badge_format", "needs attributes.badge, the attribute that holds the card's number")
	case strings.EqualFold(a.ID, "dn"), strings.EqualFold(a.ID, "distinguishedName"), strings.EqualFold(a.ID, "entryDN"):
		return a.At.Errorf("id", "must not change when someone is moved or renamed, as %s does (leave it out for the directory's own id)", a.ID)
	}
	return nil
}
