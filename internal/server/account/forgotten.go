package account

import (
	"context"
	"errors"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	// maxAddress is the longest e-mail address, in characters.
	maxAddress = 254
	// maxLiveLinks bounds the mail that strangers can have sent to one person in an hour.
	maxLiveLinks = 3
)

// ForgotPassword takes a stranger's request for a [PasswordLink], by user name or
// e-mail address. It only counts the request, so neither its result nor its
// duration tells who exists. The rest is done by send, which the caller must run
// without letting the stranger wait for it or learn its outcome.
func (a *Accounts) ForgotPassword(ctx context.Context, from Client, name string) (send func(context.Context) error, err error) {
	if !a.options.Mailer.Configured() {
		return nil, message.NewError(errkind.ErrConflict, reason.New("no_reset_by_mail"))
	}
	if err := checkLength(locale.T("user name"), name, max(a.options.MaxUsername, maxAddress)); err != nil {
		return nil, err
	}
	limit := guessLimit{digest: digest("forgotten\x00" + from.Address), free: 5, interval: 5 * time.Minute, longest: 5 * time.Minute}
	// The first check keeps a throttled client out of the queue for the store's lock.
	if err := limit.check(ctx, a.store.DB(), a.options.Now()); err != nil {
		return nil, err
	}
	err = a.store.Update(ctx, func(tx *store.Tx) error {
		if err := limit.check(ctx, tx, a.options.Now()); err != nil {
			return err
		}
		return limit.countGuess(ctx, tx, a.options.Now())
	})
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context) error { return a.mailForgotten(ctx, fold(name)) }, nil
}

// mailForgotten passes over logins without a password: one that is for single
// sign-on must not get a way round its provider.
func (a *Accounts) mailForgotten(ctx context.Context, folded string) error {
	policy, err := a.store.Policy(ctx)
	if err != nil {
		return err
	}
	logins, err := readLogins(ctx, a.store.DB(), `password <> ''`)
	for _, login := range logins {
		if person, _ := policy.Person(login.Person); folded != "" && (fold(login.Username) == folded || fold(person.Email) == folded) {
			err = errors.Join(err, a.mailResetLink(ctx, login.Person))
		}
	}
	return err
}

// mailResetLink leaves earlier links alone, or a stranger could end them.
func (a *Accounts) mailResetLink(ctx context.Context, id decision.PersonID) error {
	var mail notify.Mail
	err := a.store.Update(ctx, func(tx *store.Tx) error {
		policy, err := tx.Policy(ctx)
		if err != nil {
			return err
		}
		login, err := a.usableLogin(ctx, tx, id)
		if person, _ := policy.Person(id); err != nil || login == nil || login.NoPassword || person.Email == "" {
			return err
		}
		var live int
		err = tx.QueryRowContext(ctx, `SELECT count(*) FROM password_links WHERE person = $1 AND expires > $2`,
			int64(id), a.options.Now().UnixMicro()).Scan(&live)
		if err != nil || live >= maxLiveLinks {
			return err
		}
		link, err := a.addPasswordLink(ctx, tx, id, forgottenLifetime)
		mail = passwordMail(policy, login, link)
		recordLoginChange(tx, "sign-in page", id, reason.New("password_link_for_mail", reason.Person("person", id)))
		return err
	})
	if err != nil || mail.To == "" {
		return err
	}
	return a.options.Mailer.Send(ctx, mail)
}
