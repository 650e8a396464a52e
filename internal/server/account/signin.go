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
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

var (
	// ErrWrongPassword is also the answer for an unknown user name, and for a
	// person who is disabled or outside their dates.
	ErrWrongPassword = locale.Errorf("wrong user name or password")
	// ErrNotSignedIn is the answer for a secret that is unknown or no longer good.
	ErrNotSignedIn = locale.Errorf("not signed in (sign in, or send a token as Authorization: Bearer)")
)

// maxSignIns is how many one login may have at once under [Allow].
const maxSignIns = 100

// Client is where a request comes from.
type Client struct {
	// Address is the same for all who count as one guesser.
	Address string
	// Secret is that of the sign-in which the client already has, if any.
	Secret string
}

// SignIn is a new sign-in. Its secret cannot be had again.
type SignIn struct {
	Secret    string
	Principal authz.Principal
	// RecoveryCodes are those of a second factor that has just been enrolled.
	RecoveryCodes []string
	// pending is an [ErrSecondFactor], to be returned once its challenge is committed.
	pending error
}

// SignIn checks a password, and replaces the client's sign-in with a new one. It
// fails with [ErrWrongPassword], a [WaitError], [errkind.ErrInvalid] for text
// that is missing or over a limit, [errkind.ErrConflict] under [Refuse], or
// [ErrSecondFactor].
func (a *Accounts) SignIn(ctx context.Context, from Client, username, password string) (in SignIn, err error) {
	err = cmp.Or(checkLength(locale.T("user name"), username, a.options.MaxUsername), checkLength(locale.T("password"), password, a.options.MaxPassword))
	if err != nil {
		return in, err
	}
	err = a.withPassword(ctx, from, username, password, func(tx *store.Tx, login *storedLogin) (err error) {
		in, err = a.admit(ctx, tx, from, login, time.Time{})
		return err
	})
	return in, cmp.Or(err, in.pending)
}

// ChangePassword sets the principal's own password, and ends their sign-ins
// other than the client's. A wrong current password counts as a guess, and is
// [errkind.ErrForbidden].
func (a *Accounts) ChangePassword(ctx context.Context, p authz.Principal, from Client, current, next string) error {
	// A token is refused below, whatever it sends.
	if err := a.checkNewPassword(next); err != nil && p.Person != 0 {
		return err
	}
	var proven *storedLogin
	err := a.withOwnPassword(ctx, p, from, current, func(_ *store.Tx, login *storedLogin) error {
		proven = login
		return nil
	})
	if err != nil {
		return err
	}
	hash, err := a.hashNew(ctx, next)
	if err != nil {
		return err
	}
	return a.store.Update(ctx, func(tx *store.Tx) error {
		before, err := loginOf(ctx, tx, p.Person)
		if err != nil {
			return err
		}
		if before == nil || before.password != proven.password {
			return errkind.Errorf(errkind.ErrConflict, "someone else has just changed this login (sign in again)")
		}
		after := *before
		after.password = hash
		return writeLogin(ctx, tx, p.By(), before, &after, from.Secret)
	})
}

// withPassword runs then in an update, if the password is right at that time.
func (a *Accounts) withPassword(ctx context.Context, from Client, username, password string, then func(*store.Tx, *storedLogin) error) error {
	db, throttle := a.store.DB(), throttleFor(username, from.Address)
	known, err := loginNamed(ctx, db, username)
	if err != nil {
		return err
	}
	known = cmp.Or(known, &storedLogin{})
	checkThrottle := func() error { return throttle.check(ctx, db, a.options.Now(), known.address == digest(from.Address)) }
	// The first check keeps a throttled client out of the queue. Checking again, and
	// counting the guess before the hash slot is freed, stops guesses sent all at
	// once.
	if err := checkThrottle(); err != nil {
		return err
	}
	return a.withHashSlot(ctx, func() error {
		if err := checkThrottle(); err != nil {
			return err
		}
		right := a.cost.matches(known.password, password)
		err := a.store.Update(ctx, func(tx *store.Tx) error {
			login, err := a.usableLogin(ctx, tx, known.Person)
			if err != nil {
				return err
			}
			if right = right && login != nil && login.password == known.password; !right {
				return throttle.countGuess(ctx, tx, a.options.Now())
			}
			if err := throttle.pair.reset(ctx, tx); err != nil {
				return err
			}
			return then(tx, login)
		})
		if err == nil && !right {
			return ErrWrongPassword
		}
		return err
	})
}

// start signs in a person whose right to it has been proven. providerTime is as in [challenge].
func (a *Accounts) start(ctx context.Context, tx *store.Tx, from Client, login *storedLogin, providerTime time.Time) (SignIn, error) {
	now, person, secret := a.options.Now(), int64(login.Person), newSecret("")
	_, err := tx.ExecContext(ctx, `DELETE FROM sign_ins WHERE digest = $1 OR seen <= $2 OR seen >= $3`,
		digest(from.Secret), now.Add(-a.options.Timeout).UnixMicro(), now.Add(a.options.Timeout).UnixMicro())
	if err != nil {
		return SignIn{}, err
	}
	if err := a.handleOtherSignIns(ctx, tx, person); err != nil {
		return SignIn{}, err
	}
	if _, err := tx.ExecContext(ctx, `DELETE FROM challenges WHERE digest = $1`, digest(from.Secret)); err != nil {
		return SignIn{}, err
	}
	_, err = tx.ExecContext(ctx, `INSERT INTO sign_ins (digest, person, seen, provider_time) VALUES ($1, $2, $3, $4)`,
		digest(secret), person, now.UnixMicro(), microsOrZero(providerTime))
	if err != nil {
		return SignIn{}, err
	}
	if _, err := tx.ExecContext(ctx, `UPDATE logins SET address = $1 WHERE person = $2`, digest(from.Address), person); err != nil {
		return SignIn{}, err
	}
	why := reason.New("signed_in")
	if !providerTime.IsZero() {
		why = reason.New("signed_in_with_provider")
	}
	recordSignIn(tx, event.SignedIn, login.Person, why)
	p, err := a.activate(ctx, tx, login.identity(), login.rolesFor(providerTime))
	return SignIn{Secret: secret, Principal: p}, err
}

// handleOtherSignIns deals with a person's other sign-ins as [Options.SecondSignIn] says.
func (a *Accounts) handleOtherSignIns(ctx context.Context, tx *store.Tx, person int64) error {
	keep := 0
	switch a.options.SecondSignIn {
	case Refuse:
		var others int
		if err := tx.QueryRowContext(ctx, `SELECT count(*) FROM sign_ins WHERE person = $1`, person).Scan(&others); err != nil || others == 0 {
			return err
		}
		return errkind.Errorf(errkind.ErrConflict, "this account is signed in elsewhere (sign out there, or wait until that sign-in expires)")
	case Allow:
		keep = maxSignIns - 1
	case Replace:
	}
	_, err := tx.ExecContext(ctx, `
		DELETE FROM sign_ins WHERE person = $1 AND digest NOT IN
			(SELECT digest FROM sign_ins WHERE person = $1 ORDER BY seen DESC LIMIT $2)`, person, keep)
	return err
}

// SignOut ends a sign-in. One that has already ended is no error.
func (a *Accounts) SignOut(ctx context.Context, secret string) error {
	return a.store.Update(ctx, func(tx *store.Tx) error {
		if _, err := tx.ExecContext(ctx, `DELETE FROM challenges WHERE digest = $1`, digest(secret)); err != nil {
			return err
		}
		var person decision.PersonID
		err := tx.QueryRowContext(ctx, `DELETE FROM sign_ins WHERE digest = $1 RETURNING person`, digest(secret)).Scan(&person)
		if errors.Is(err, sql.ErrNoRows) {
			return nil
		}
		recordSignIn(tx, event.SignedOut, person, reason.New("signed_out"))
		return err
	})
}

// Resume returns the principal of a sign-in as it now stands, or
// [ErrNotSignedIn], and starts the sign-in's timeout afresh.
func (a *Accounts) Resume(ctx context.Context, secret string) (authz.Principal, error) {
	p, idle, err := a.signedIn(ctx, secret)
	// Recording the use only once in each hundredth of the timeout saves an SD card a
	// write for each request.
	if err == nil && idle >= a.options.Timeout/100 {
		a.recordUse(ctx, `UPDATE sign_ins SET seen = $1 WHERE digest = $2`, a.options.Now().UnixMicro(), digest(secret))
	}
	return p, err
}

// Peek is [Accounts.Resume] without putting off the timeout.
func (a *Accounts) Peek(ctx context.Context, secret string) (authz.Principal, error) {
	p, _, err := a.signedIn(ctx, secret)
	return p, err
}

func (a *Accounts) signedIn(ctx context.Context, secret string) (p authz.Principal, idle time.Duration, err error) {
	var seen, providerTime int64
	login, err := scanLogin(a.store.DB().QueryRowContext(ctx,
		`SELECT `+loginColumns+`, seen, provider_time FROM sign_ins JOIN logins USING (person) WHERE digest = $1`, digest(secret)).Scan, &seen, &providerTime)
	if errors.Is(err, sql.ErrNoRows) {
		return p, 0, ErrNotSignedIn
	}
	if err != nil {
		return p, 0, err
	}
	policy, err := a.store.Policy(ctx)
	if err != nil {
		return p, 0, err
	}
	// A clock that was set back must not keep a sign-in for as long as it lost.
	idle = a.options.Now().Sub(time.UnixMicro(seen)).Abs()
	if idle >= a.options.Timeout || !a.maySignIn(policy, login.Person) {
		return p, 0, ErrNotSignedIn
	}
	if providerTime != 0 {
		if holds, err := a.providerSignInHolds(ctx, login, timeOrZero(providerTime)); !holds {
			return p, 0, cmp.Or(err, ErrNotSignedIn)
		}
	}
	p, err = a.activate(ctx, a.store.DB(), login.identity(), login.rolesFor(timeOrZero(providerTime)))
	return p, idle, err
}
