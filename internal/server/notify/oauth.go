package notify

import (
	"context"
	"errors"
	"fmt"
	"net/textproto"
	"strings"
	"sync/atomic"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/keyward-project/keyward/internal/config"
)

// tokenCache holds the last access token for the mail server.
type tokenCache = atomic.Pointer[oauth2.Token]

// accessToken returns a token for XOAUTH2, and asks for a new one when the last runs out.
func (m Mailer) accessToken(ctx context.Context) (string, error) {
	token := m.token.Load()
	if !token.Valid() {
		var err error
		if token, err = fetchToken(ctx, m.config); err != nil {
			return "", err
		}
		m.token.Store(token)
	}
	return token.AccessToken, nil
}

func fetchToken(ctx context.Context, c *config.Config) (*oauth2.Token, error) {
	o := c.Notifications.Mail.OAuth
	secret, errSecret := c.Reveal("notifications.mail.oauth.client_secret", o.ClientSecret)
	refresh, errRefresh := c.Reveal("notifications.mail.oauth.refresh_token", o.RefreshToken)
	secure, errTLS := tlsConfig(o.CAFile)
	if err := errors.Join(errSecret, errRefresh, errTLS); err != nil {
		return nil, err
	}
	ctx = context.WithValue(ctx, oauth2.HTTPClient, httpClient(secure, nil))
	var tokens oauth2.TokenSource
	if refresh == "" {
		grant := clientcredentials.Config{
			ClientID: o.ClientID, ClientSecret: secret, TokenURL: o.TokenURL, Scopes: strings.Fields(o.Scope), AuthStyle: oauth2.AuthStyleInParams,
		}
		tokens = grant.TokenSource(ctx)
	} else {
		grant := oauth2.Config{ClientID: o.ClientID, ClientSecret: secret, Endpoint: oauth2.Endpoint{TokenURL: o.TokenURL, AuthStyle: oauth2.AuthStyleInParams}}
		tokens = grant.TokenSource(ctx, &oauth2.Token{RefreshToken: refresh})
	}
	token, err := tokens.Token()
	if refusal, ok := errors.AsType[*oauth2.RetrieveError](err); ok {
		// Microsoft's description goes on with lines of tracing.
		description, _, _ := strings.Cut(refusal.ErrorDescription, "\r")
		cause := strings.Join(strings.Fields(fmt.Sprintf("%d %.40s %.160s", refusal.Response.StatusCode, refusal.ErrorCode, description)), " ")
		return nil, fmt.Errorf("notifications.mail.oauth: the token service answered %s (%s)", cause, tokenAdvice(refusal.ErrorCode, refresh != ""))
	}
	if err != nil {
		return nil, fmt.Errorf("notifications.mail.oauth: no token: %w", err)
	}
	return token, nil
}

func tokenAdvice(code string, refreshing bool) string {
	switch {
	case code == "invalid_client", code == "unauthorized_client":
		return "check client_id, and make a new client_secret if it has expired"
	case code == "invalid_grant" && refreshing:
		return "make a new refresh_token; at Google, those of an app in testing last seven days"
	case code == "invalid_scope":
		return "check scope"
	}
	return "check tenant or token_url"
}

// refusedToken forgets the token if an error is the mail server's refusal of it, and then adds the way out.
func (m Mailer) refusedToken(err error) error {
	const authenticationFailed = 535
	o := m.config.Notifications.Mail.OAuth
	if refusal, ok := errors.AsType[*textproto.Error](err); o == nil || !ok || refusal.Code != authenticationFailed {
		return err
	}
	m.token.Store(nil)
	if o.RefreshToken != "" {
		return fmt.Errorf("%w (the refresh_token must be that of username, with the scope https://mail.google.com/ for Gmail)", err)
	}
	return fmt.Errorf("%w (at Microsoft 365, the application needs SMTP.SendAsApp with admin consent, New-ServicePrincipal and "+
		"Add-MailboxPermission, and the mailbox needs SMTP AUTH)", err)
}
