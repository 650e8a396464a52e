// Package account keeps who may use the API and the web app: people's logins,
// their sign-ins, tokens, and the site's own roles. It turns a secret into a
// [authz.Principal].
//
// All state is in the store, so a change counts from the next request on every
// server. Secrets are kept only as hashes, except the key of a second factor, from
// which codes are worked out. A method that takes a principal
// checks it, fails with the kinds of error that package authz names, and
// commits its change together with the audit entry.
package account

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"io/fs"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/store"
)

//go:embed migrations/*.sql
var migrations embed.FS

// SecondSignIn says what a sign-in does while its account has another.
type SecondSignIn string

// The choices.
const (
	Replace SecondSignIn = "replace"
	Allow   SecondSignIn = "allow"
	Refuse  SecondSignIn = "refuse"
)

// Options are the settings of docs/roles.md. A zero field takes its default.
type Options struct {
	// Timeout ends a sign-in that has made no request for so long.
	Timeout      time.Duration
	SecondSignIn SecondSignIn
	// MaxUsername and MaxPassword are in characters.
	MaxUsername, MaxPassword int
	// URL is the server's address in links, without a final slash. It never comes from a request.
	URL string
	// SingleSignOn is nil for a site without it.
	SingleSignOn *config.SingleSignOn
	// MatchAccount is needed to sign in if SingleSignOn names sources.
	MatchAccount MatchFunc
	// Mailer sends invitations and reset links.
	Mailer notify.Mailer
	// Now reads the clock.
	Now func() time.Time
}

// Configured returns the options that a configuration file gives.
func Configured(c *config.Config) Options {
	return Options{
		Timeout:      time.Duration(c.ClientSessions.TimeoutSeconds) * time.Second,
		SecondSignIn: SecondSignIn(c.ClientSessions.SecondSignIn),
		MaxUsername:  c.Users.UsernameLengthLimit,
		MaxPassword:  c.Users.PasswordLengthLimit,
		Mailer:       notify.NewMailer(c),
		SingleSignOn: c.SingleSignOn,
	}
}

// Accounts is safe for concurrent use, also beside others on the same database.
type Accounts struct {
	store   *store.Store
	options Options
	builtIn *authz.Catalogue
	cost    cost
	// hashing and noting are semaphores: see [Accounts.withHashSlot] and [Accounts.recordUse].
	hashing, noting chan struct{}
}

// Open brings the package's tables up to date. The caller still owns the store.
func Open(ctx context.Context, s *store.Store, options Options) (*Accounts, error) {
	files, err := fs.Sub(migrations, "migrations")
	if err != nil {
		return nil, err
	}
	if err := s.Migrate(ctx, "account", files); err != nil {
		return nil, err
	}
	builtIn, err := authz.NewCatalogue(nil)
	if err != nil {
		return nil, err
	}
	options.Timeout = cmp.Or(options.Timeout, time.Hour)
	options.SecondSignIn = cmp.Or(options.SecondSignIn, Replace)
	options.MaxUsername, options.MaxPassword = cmp.Or(options.MaxUsername, 64), cmp.Or(options.MaxPassword, 64)
	if options.Now == nil {
		options.Now = time.Now
	}
	return &Accounts{
		store: s, options: options, builtIn: builtIn, cost: currentCost(),
		hashing: make(chan struct{}, hashesAtOnce), noting: make(chan struct{}, 1),
	}, nil
}

// Options returns the settings in force, for forms that show the limits.
func (a *Accounts) Options() Options { return a.options }

// Console returns the principal of whoever runs a command on the database
// itself, and so can do anything.
func (a *Accounts) Console() authz.Principal {
	return a.builtIn.Activate(authz.Identity{Name: "command line"}, []string{authz.Root})
}

// newSecret returns 130 random bits. That is too many to guess, so a fast digest is
// enough to store them.
func newSecret(prefix string) string { return prefix + rand.Text() }

func digest(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// recordUse runs a statement that records when a secret was last used. A frozen
// writer may hold SQLite's only write lock, and requests that merely read must not
// queue behind it, so the statement is waited for only briefly. One that is
// lost is made up for by the next request.
func (a *Accounts) recordUse(ctx context.Context, statement string, args ...any) {
	timeout := time.NewTimer(250 * time.Millisecond)
	defer timeout.Stop()
	select {
	case a.noting <- struct{}{}:
	case <-timeout.C:
		return
	}
	done := make(chan struct{})
	go func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
		defer cancel()
		_ = a.store.Exec(ctx, statement, args...)
		<-a.noting
		close(done)
	}()
	select {
	case <-done:
	case <-timeout.C:
	}
}
