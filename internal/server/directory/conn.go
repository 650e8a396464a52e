package directory

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/clienttls"
	"github.com/keyward-project/keyward/internal/config"
)

const (
	connectTimeout = 30 * time.Second
	requestTimeout = 2 * time.Minute
	// pageSize is within the default limits of both Windows and OpenLDAP.
	pageSize = 500
)

// conn is an encrypted connection to one server. It follows no referral, so the
// password goes nowhere else.
type conn struct {
	ldap *ldap.Conn
	// release ends the watch on the context.
	release func() bool
}

// connect returns a bound connection, whose requests fail once ctx ends.
func connect(ctx context.Context, d *config.Directory, password string) (*conn, error) {
	// Windows answers such a bind with success, and then shows next to nothing.
	if d.BindDN != "" && password == "" {
		return nil, failure(reason.New("directory_empty_password"))
	}
	address, err := url.Parse(d.URL)
	if err != nil {
		return nil, err
	}
	// The files are read each time, so that a renewed certificate needs no restart.
	secure, err := clienttls.Files{CA: d.CAFile, Cert: d.CertFile, Key: d.KeyFile}.Config(address.Hostname())
	if err != nil {
		return nil, failure(reason.New("directory_bad_setting", cause(err)))
	}
	startTLS, port := address.Scheme == "ldap", ldap.DefaultLdapsPort
	if startTLS {
		port = ldap.DefaultLdapPort
	}
	dialer := net.Dialer{Timeout: connectTimeout}
	socket, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), port)))
	if err != nil {
		return nil, failure(reason.New("directory_unreachable", cause(err)))
	}
	c := &conn{release: context.AfterFunc(ctx, func() { socket.Close() })}
	giveUp := time.AfterFunc(connectTimeout, func() { socket.Close() })
	defer giveUp.Stop()
	if err := c.encrypt(ctx, socket, secure, startTLS); err != nil {
		c.close()
		return nil, failure(reason.New("directory_no_tls", cause(err)))
	}
	if d.BindDN != "" {
		if err := c.ldap.Bind(d.BindDN, password); err != nil {
			c.close()
			return nil, failure(explain(err, d.BindDN))
		}
	}
	return c, nil
}

// encrypt sets c.ldap, even if it fails.
func (c *conn) encrypt(ctx context.Context, socket net.Conn, secure *tls.Config, startTLS bool) (err error) {
	if !startTLS {
		encrypted := tls.Client(socket, secure)
		socket, err = encrypted, encrypted.HandshakeContext(ctx)
	}
	c.ldap = ldap.NewConn(socket, !startTLS)
	c.ldap.SetTimeout(requestTimeout)
	c.ldap.Start()
	if startTLS {
		return c.ldap.StartTLS(secure)
	}
	return err
}

func (c *conn) close() {
	c.release()
	c.ldap.Close()
}

// search visits the entries below base, a page at a time. If it returns a reason,
// those that it has visited are only some of them.
func (c *conn) search(base, filter string, attributes []string, visit func(*ldap.Entry)) (cutShort *reason.Message) {
	paging := ldap.NewControlPaging(pageSize)
	request := &ldap.SearchRequest{
		BaseDN: base, Scope: ldap.ScopeWholeSubtree, Filter: filter, Attributes: attributes, Controls: []ldap.Control{paging},
	}
	for count := 0; count <= decision.MaxRecords; {
		page, err := c.ldap.Search(request)
		if page != nil {
			for _, entry := range page.Entries {
				visit(entry)
			}
		}
		if err != nil {
			return explain(err, base)
		}
		next, _ := ldap.FindControl(page.Controls, ldap.ControlTypePaging).(*ldap.ControlPaging)
		if next == nil || len(next.Cookie) == 0 {
			return nil
		}
		paging.SetCookie(next.Cookie)
		count += max(len(page.Entries), 1)
	}
	return reason.New("directory_too_large", reason.Text("entry", base), reason.Number("most", decision.MaxRecords))
}

// allValues returns every value of an entry's attribute. Windows sends a long list in
// parts, named like "member;range=0-1499", of which the last ends in "*".
func (c *conn) allValues(entry *ldap.Entry, attribute string) ([]string, error) {
	values := entry.GetEqualFoldAttributeValues(attribute)
	for dn, from := entry.DN, 0; ; {
		part, first, last := rangeOf(entry, attribute)
		if part == nil && from == 0 {
			return values, nil
		}
		if part != nil && first == strconv.Itoa(from) && last == "*" {
			return append(values, part.Values...), nil
		}
		end, err := strconv.Atoi(last)
		if err != nil || first != strconv.Itoa(from) || end < from || end > decision.MaxRecords {
			return nil, failure(reason.New("directory_list_breaks_off", reason.Text("entry", dn), reason.Number("count", len(values))))
		}
		values, from = append(values, part.Values...), end+1
		result, err := c.ldap.Search(&ldap.SearchRequest{
			BaseDN: dn, Filter: "(objectClass=*)", Attributes: []string{fmt.Sprintf("%s;range=%d-*", attribute, from)},
		})
		if err != nil {
			return nil, failure(explain(err, dn))
		}
		if entry = new(ldap.Entry); len(result.Entries) == 1 {
			entry = result.Entries[0]
		}
	}
}

func rangeOf(entry *ldap.Entry, attribute string) (part *ldap.EntryAttribute, first, last string) {
	for _, a := range entry.Attributes {
		if span, ok := strings.CutPrefix(strings.ToLower(a.Name), strings.ToLower(attribute)+";range="); ok {
			first, last, _ = strings.Cut(span, "-")
			return a, first, last
		}
	}
	return nil, "", ""
}

// explain words the failure of a request about an entry, with the setting that can mend it.
func explain(err error, dn string) *reason.Message {
	entry := reason.Text("entry", dn)
	switch {
	case ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials):
		return reason.New("directory_refuses_account", entry)
	case ldap.IsErrorAnyOf(err, ldap.LDAPResultSizeLimitExceeded, ldap.LDAPResultAdminLimitExceeded):
		return reason.New("directory_size_limit", entry)
	case ldap.IsErrorWithCode(err, ldap.LDAPResultNoSuchObject):
		return reason.New("directory_no_entry", entry)
	case ldap.IsErrorWithCode(err, ldap.LDAPResultReferral):
		return reason.New("directory_refers", entry)
	}
	return reason.New("directory_failed", entry, cause(err))
}
