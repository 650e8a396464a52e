package sso

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/account"
)

// maxID is the longest subject that OpenID Connect allows, in bytes.
const maxID = 255

// tokenClaims are the claims that go-oidc leaves to its caller.
type tokenClaims struct {
	AuthorizedParty string `json:"azp"`
	Email           string `json:"email"`
	EmailVerified   flag   `json:"email_verified"`
	Groups          names  `json:"groups"`
	AppRoles        names  `json:"roles"`
	// Elsewhere names the claims that were too large for the token.
	Elsewhere map[string]string `json:"_claim_names"`

	// Google's:
	Domain string `json:"hd"`

	// Entra's:
	Tenant         string `json:"tid"`
	ObjectID       string `json:"oid"`
	DomainVerified flag   `json:"xms_edov"`
	HasGroups      flag   `json:"hasgroups"`
}

// flag is a boolean, which some providers write as text.
type flag bool

func (f *flag) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `"`)
	*f = flag(strings.EqualFold(text, "true") || text == "1")
	return nil
}

// names is a list, which some providers write bare when it has one entry.
type names []string

func (n *names) UnmarshalJSON(data []byte) error {
	if data[0] == '"' {
		*n = names{""}
		return json.Unmarshal(data, &(*n)[0])
	}
	return json.Unmarshal(data, (*[]string)(n))
}

// readClaims checks that a verified token is from the configured organisation.
func readClaims(token *oidc.IDToken, s *config.SingleSignOn) (account.Claims, error) {
	var c tokenClaims
	switch err := token.Claims(&c); {
	case err != nil:
		return account.Claims{}, fmt.Errorf("read the ID token: %w", err)
	case c.AuthorizedParty != "" && c.AuthorizedParty != s.ClientID:
		return account.Claims{}, fmt.Errorf("the ID token was issued to the client %q", c.AuthorizedParty)
	case s.Tenant != "" && !strings.EqualFold(c.Tenant, s.Tenant):
		return account.Claims{}, fmt.Errorf("the account is of the tenant %q, and not of single_sign_on.tenant", c.Tenant)
	case s.Domain != "" && !strings.EqualFold(c.Domain, s.Domain):
		return account.Claims{}, fmt.Errorf("the account is of the domain %q, and not of single_sign_on.domain", c.Domain)
	}
	claims, verified := account.Claims{ID: token.Subject, AppRoles: c.AppRoles}, c.EmailVerified
	if s.Tenant != "" {
		// Entra's subject differs for each application, so no directory has it.
		claims.ID, verified = strings.ToLower(c.ObjectID), c.DomainVerified
	}
	if claims.ID == "" || len(claims.ID) > maxID || strings.ContainsFunc(claims.ID, unicode.IsControl) {
		return account.Claims{}, errors.New("the ID token has no usable sub or, for a tenant, oid")
	}
	if verified {
		claims.Email = c.Email
	}
	if claims.Overage = bool(c.HasGroups) || c.Elsewhere["groups"] != ""; !claims.Overage {
		claims.Groups = c.Groups
	}
	return claims, nil
}
