package replicate

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"

	"github.com/keyward-project/keyward/decision/reason"
)

const enrollAgain = "run `keyward enroll NAME` on the server, put the token in gateway.join, and restart the gateway"

var errNotEnrolled = errors.New("this gateway is not enrolled (" + enrollAgain + ")")

func (c *Client) credentialsPath() string { return filepath.Join(c.options.Dir, "credential.json") }

// openCredentials starts an enrolment if the configured token is a new one.
func (c *Client) openCredentials() error {
	var aside string
	var err error
	if c.credentials, aside, err = loadCredentials(c.credentialsPath()); err != nil {
		return err
	}
	if aside != "" {
		c.queueAlarm(FileCorrupt, reason.New("credential_corrupt", reason.Text("path", aside)))
	}
	if c.options.Join != "" {
		switch err := c.begin(c.options.Join); {
		case err == nil:
		case c.credentials.Current == nil && c.options.NewToken == nil:
			return err
		default:
			// A mistake in copying a token must not stop a gateway that can do without it.
			c.note(partEnroll, fmt.Errorf("gateway.join is ignored: %w", err))
		}
	}
	if c.credentials.Current != nil {
		c.use(*c.credentials.Current)
	} else if c.credentials.Pending == nil && c.options.NewToken == nil {
		c.note(partEnroll, errNotEnrolled)
	}
	return nil
}

func (c *Client) begin(encoded string) error {
	token, err := ParseToken(encoded)
	if err != nil {
		return err
	}
	if !c.credentials.Current.cameFrom(token) && !c.credentials.Pending.cameFrom(token) {
		c.credentials.Pending = &credential{
			URL: token.URL, Pin: token.Pin, Shared: token.Shared,
			Secret: rand.Text(), Token: token.Digest(), TokenSecret: token.Secret,
		}
	}
	return nil
}

// keepEnrolled runs beside the rest, so that a token which does not work leaves
// a working credential in use.
func (c *Client) keepEnrolled(ctx context.Context) {
	var retry backoff
	for credentialUnknown := false; ctx.Err() == nil; {
		wanted := c.options.NewToken != nil && (credentialUnknown || c.credentials.Current == nil)
		if c.credentials.Pending == nil && !wanted {
			select {
			case <-c.credentialUnknown:
				credentialUnknown = true
			case <-ctx.Done():
			}
			continue
		}
		err := c.enroll(ctx)
		if ctx.Err() != nil {
			return
		}
		if errors.Is(err, ErrTokenRefused) && c.credentials.Current != nil && !wanted {
			c.log.Warn("the join token was refused, so the gateway keeps its credential", "error", err)
			err = nil
		}
		c.note(partEnroll, err)
		retry.wait(ctx, nil)
		if err == nil {
			credentialUnknown = false
			// The problems reported for the old credential do not apply to the new one.
			select {
			case <-c.credentialUnknown:
			default:
			}
		}
	}
}

func (c *Client) enroll(ctx context.Context) error {
	if c.credentials.Pending == nil {
		token, err := c.options.NewToken(ctx)
		if err == nil {
			err = c.begin(token)
		}
		if err != nil || c.credentials.Pending == nil {
			return err
		}
	}
	if err := c.credentials.save(c.credentialsPath()); err != nil {
		return err
	}
	pending := *c.credentials.Pending
	body, err := json.Marshal(enrollRequest{Token: pending.TokenSecret, Credential: digest(pending.Secret)})
	if err != nil {
		return err
	}
	l := c.linkWith(pending)
	defer l.http.CloseIdleConnections()
	answer, err := ask[enrollAnswer](ctx, l, call{method: http.MethodPost, path: "enrol", body: body})
	switch {
	case errors.Is(err, ErrTokenRefused):
		c.credentials.Pending = nil
	case err != nil:
		return err
	default:
		pending.Name, pending.TokenSecret = answer.Name, ""
		c.credentials = credentials{Current: &pending}
		c.use(pending)
		c.log.Info("enrolled", "gateway", pending.Name, "server", l.url)
	}
	// If this fails, the next start asks again and gets the same answer.
	if err := c.credentials.save(c.credentialsPath()); err != nil {
		c.log.Warn("the outcome of the enrolment is not stored", "error", err)
	}
	return err
}

// use makes all later requests carry a credential.
func (c *Client) use(cred credential) {
	if old := c.link.Swap(c.linkWith(cred)); old != nil {
		old.http.CloseIdleConnections()
	} else {
		close(c.enrolled)
	}
	c.mu.Lock()
	c.health.Name = cred.Name
	c.mu.Unlock()
	signal(c.relinked)
}
