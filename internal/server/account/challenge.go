package account

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
)

// ErrSecondFactor is the kind of error for a sign-in that has yet to pass its
// second factor. The [SignIn] that comes with it has only a secret, which is good
// for [Accounts.Challenge] and [Accounts.Answer] and for nothing else.
var ErrSecondFactor = locale.Errorf("a second factor is needed")

// challengeLifetime leaves time to install an authenticator app.
const challengeLifetime = 15 * time.Minute

// Challenge is what a client needs to answer with a code. It is empty unless a
// second factor is being enrolled.
type Challenge struct {
	// Secret is for typing into an authenticator app, and URI for its QR code.
	Secret string `json:"secret,omitempty"`
	URI    string `json:"uri,omitempty"`
}

// challenge is a row of the table challenges.
type challenge struct {
	person decision.PersonID
	// providerTime is when a provider vouched for the person. It is zero after a password.
	providerTime time.Time
	totpSecret   string
}

// admit signs in someone who has passed their first factor, or challenges them for the second.
func (a *Accounts) admit(ctx context.Context, tx *store.Tx, from Client, login *storedLogin, providerTime time.Time) (SignIn, error) {
	p, err := a.activate(ctx, tx, login.identity(), login.rolesFor(providerTime))
	if err != nil {
		return SignIn{}, err
	}
	required, err := requiresSecondFactor(ctx, tx, p)
	if err != nil {
		return SignIn{}, err
	}
	in, c := SignIn{Secret: newSecret("")}, challenge{person: login.Person, providerTime: providerTime}
	switch {
	case !required && !login.SecondFactor, !providerTime.IsZero() && a.options.SingleSignOn.TrustSecondFactor:
		return a.start(ctx, tx, from, login, providerTime)
	case login.SecondFactor:
		in.pending = message.NewError(ErrSecondFactor, reason.New("code_needed"))
	default:
		in.pending, c.totpSecret = message.NewError(ErrSecondFactor, reason.New("enrolment_needed")), newTOTPSecret()
	}
	// The client is about to lose the secret of any sign-in that it had.
	if _, err := tx.ExecContext(ctx, `DELETE FROM sign_ins WHERE digest = $1`, digest(from.Secret)); err != nil {
		return SignIn{}, err
	}
	return in, a.addChallenge(ctx, tx, in.Secret, c)
}

// addChallenge replaces the person's earlier challenge, which bounds the table.
func (a *Accounts) addChallenge(ctx context.Context, tx *store.Tx, secret string, c challenge) error {
	now := a.options.Now()
	if _, err := tx.ExecContext(ctx, `DELETE FROM challenges WHERE person = $1 OR expires <= $2`, int64(c.person), now.UnixMicro()); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO challenges (digest, person, expires, provider_time, totp_secret) VALUES ($1, $2, $3, $4, $5)`,
		digest(secret), int64(c.person), now.Add(challengeLifetime).UnixMicro(), microsOrZero(c.providerTime), c.totpSecret)
	return err
}

func (a *Accounts) readChallenge(ctx context.Context, q store.Querier, secret string) (c challenge, err error) {
	var providerTime int64
	err = q.QueryRowContext(ctx, `SELECT person, provider_time, totp_secret FROM challenges WHERE digest = $1 AND expires > $2`,
		digest(secret), a.options.Now().UnixMicro()).Scan(&c.person, &providerTime, &c.totpSecret)
	if errors.Is(err, sql.ErrNoRows) {
		return c, errNoChallenge()
	}
	c.providerTime = timeOrZero(providerTime)
	return c, err
}

func errNoChallenge() error {
	return message.NewError(errkind.ErrForbidden, reason.New("no_challenge"))
}

// Challenge returns what the client is being asked, or [errkind.ErrForbidden] if nothing.
func (a *Accounts) Challenge(ctx context.Context, from Client) (Challenge, error) {
	c, err := a.readChallenge(ctx, a.store.DB(), from.Secret)
	if err != nil || c.totpSecret == "" {
		return Challenge{}, err
	}
	login, err := loginOf(ctx, a.store.DB(), c.person)
	if err != nil || login == nil {
		return Challenge{}, cmp.Or(err, errNoChallenge())
	}
	return Challenge{Secret: c.totpSecret, URI: totpURI(login.Username, c.totpSecret)}, nil
}

// Answer signs the client in, given a code from their app or a recovery code. If
// that enrols a second factor, the result has the new recovery codes. It fails with
// [errkind.ErrForbidden] or a [WaitError].
func (a *Accounts) Answer(ctx context.Context, from Client, code string) (in SignIn, err error) {
	// A stranger is refused before they can queue for the store's lock.
	if _, err := a.readChallenge(ctx, a.store.DB(), from.Secret); err != nil {
		return in, err
	}
	var right bool
	err = a.store.Update(ctx, func(tx *store.Tx) error {
		c, err := a.readChallenge(ctx, tx, from.Secret)
		if err != nil {
			return err
		}
		login, err := a.usableLogin(ctx, tx, c.person)
		if err != nil || login == nil {
			return cmp.Or(err, errNoChallenge())
		}
		limit := codeLimit(c.person)
		if err := limit.check(ctx, tx, a.options.Now()); err != nil {
			return err
		}
		var codes []string
		if c.totpSecret == "" {
			right, err = a.spendCode(ctx, tx, login, normalCode(code))
		} else if step := matchTOTP(c.totpSecret, normalCode(code), a.options.Now(), 0); step != 0 {
			right = true
			codes, err = enroll(ctx, tx, login, c.totpSecret, step)
		}
		if err != nil {
			return err
		}
		if !right {
			return limit.countGuess(ctx, tx, a.options.Now())
		}
		in, err = a.start(ctx, tx, from, login, c.providerTime)
		in.RecoveryCodes = codes
		return err
	})
	if err == nil && !right {
		err = message.NewError(errkind.ErrForbidden, reason.New("wrong_second_factor"))
	}
	return in, err
}

// enroll gives a login a second factor, and returns its recovery codes.
func enroll(ctx context.Context, tx *store.Tx, login *storedLogin, secret string, step int64) ([]string, error) {
	after, codes := *login, newRecoveryCodes()
	after.totpSecret, after.totpStep = secret, step
	if err := writeLogin(ctx, tx, login.identity().By(), login, &after, ""); err != nil {
		return nil, err
	}
	return codes, storeRecoveryCodes(ctx, tx, login.Person, codes)
}
