package account

import (
	"cmp"
	"context"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/store"
)

// NewPasswordPath is where a [PasswordLink] leads. Its secret is the query parameter "code".
const NewPasswordPath = "/new-password"

// How long a [PasswordLink] lasts: for a first password, for a later one, and when
// it was asked for without signing in.
const (
	invitationLifetime = 7 * 24 * time.Hour
	resetLifetime      = 24 * time.Hour
	forgottenLifetime  = time.Hour
)

// PasswordLink lets its holder choose a login's password, once. It is an
// invitation if the login has none.
type PasswordLink struct {
	// URL is empty if the link was mailed.
	URL     string    `json:"url,omitempty"`
	Expires time.Time `json:"expires"`
}

// CopyPasswordLink returns a link for the principal to pass on, and ends the person's
// earlier ones. It is for whoever may set their password, which stays until the link is used.
func (a *Accounts) CopyPasswordLink(ctx context.Context, p authz.Principal, person decision.PersonID) (PasswordLink, error) {
	link, _, err := a.replacePasswordLink(ctx, p, person, false)
	return link, err
}

// MailPasswordLink is [Accounts.CopyPasswordLink] to the person's own address.
func (a *Accounts) MailPasswordLink(ctx context.Context, p authz.Principal, person decision.PersonID) (PasswordLink, error) {
	link, mail, err := a.replacePasswordLink(ctx, p, person, true)
	if err != nil {
		return PasswordLink{}, err
	}
	return PasswordLink{Expires: link.Expires}, a.options.Mailer.Send(ctx, mail)
}

func (a *Accounts) replacePasswordLink(ctx context.Context, p authz.Principal, id decision.PersonID, mailed bool) (link PasswordLink, mail notify.Mail, err error) {
	err = a.store.Update(ctx, func(tx *store.Tx) error {
		login, err := controlledLogin(ctx, tx, p, id)
		if err != nil {
			return err
		}
		policy, err := tx.Policy(ctx)
		if err != nil {
			return err
		}
		if !a.maySignIn(policy, id) {
			return message.NewError(errkind.ErrConflict, reason.New("link_for_inactive_person"))
		}
		if _, err := tx.ExecContext(ctx, `DELETE FROM password_links WHERE person = $1`, int64(id)); err != nil {
			return err
		}
		lifetime := resetLifetime
		if login.NoPassword {
			lifetime = invitationLifetime
		}
		if link, err = a.addPasswordLink(ctx, tx, id, lifetime); err != nil {
			return err
		}
		if !mailed {
			recordLoginChange(tx, p.By(), id, reason.New("password_link_copied", reason.Person("person", id)))
			return nil
		}
		recordLoginChange(tx, p.By(), id, reason.New("password_link_for_mail", reason.Person("person", id)))
		mail = passwordMail(policy, login, link)
		return a.options.Mailer.Check(mail.To)
	})
	return link, mail, err
}

func (a *Accounts) addPasswordLink(ctx context.Context, tx *store.Tx, person decision.PersonID, lifetime time.Duration) (PasswordLink, error) {
	now, code := a.options.Now(), newSecret("")
	link := PasswordLink{URL: a.options.URL + NewPasswordPath + "?code=" + code, Expires: now.Add(lifetime).UTC()}
	if _, err := tx.ExecContext(ctx, `DELETE FROM password_links WHERE expires <= $1`, now.UnixMicro()); err != nil {
		return link, err
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO password_links (digest, person, expires) VALUES ($1, $2, $3)`,
		digest(code), int64(person), link.Expires.UnixMicro())
	return link, err
}

func passwordMail(policy *decision.Engine, login *storedLogin, link PasswordLink) notify.Mail {
	person, _ := policy.Person(login.Person)
	reader, username := message.Reader{Policy: policy, Locale: locale.Choose(policy.Language(person.ID))}, reason.Text("username", login.Username)
	subject, lead := reader.Say(reason.New("reset_mail_subject")), reader.Say(reason.New("reset_mail_text", username))
	if login.NoPassword {
		subject, lead = reader.Say(reason.New("invitation_mail_subject")), reader.Say(reason.New("invitation_mail_text", username))
	}
	return notify.Mail{To: person.Email, Subject: subject, Lines: []string{
		lead, "", link.URL, "", reader.Say(reason.New("password_mail_expiry", reason.Time("expires", link.Expires))),
	}}
}

// PasswordLinkLogin returns the login that a link's code is for, or
// [errkind.ErrForbidden]. It does not use the link up, since mail scanners open links too.
func (a *Accounts) PasswordLinkLogin(ctx context.Context, code string) (Login, error) {
	policy, err := a.store.Policy(ctx)
	if err != nil {
		return Login{}, err
	}
	login, err := a.loginOfLink(ctx, a.store.DB(), policy, code)
	if err != nil {
		return Login{}, err
	}
	return login.Login, nil
}

// UsePasswordLink sets a password, which ends the person's links and sign-ins. It
// signs nobody in, so a second factor is asked for as ever.
func (a *Accounts) UsePasswordLink(ctx context.Context, code, password string) error {
	if _, err := a.PasswordLinkLogin(ctx, code); err != nil {
		return err
	}
	hash, err := a.hashNew(ctx, password)
	if err != nil {
		return err
	}
	return a.store.Update(ctx, func(tx *store.Tx) error {
		policy, err := tx.Policy(ctx)
		if err != nil {
			return err
		}
		login, err := a.loginOfLink(ctx, tx, policy, code)
		if err != nil {
			return err
		}
		after := *login
		after.password = hash
		return writeLogin(ctx, tx, "password link", login, &after, "")
	})
}

func (a *Accounts) loginOfLink(ctx context.Context, q store.Querier, policy *decision.Engine, code string) (*storedLogin, error) {
	login, err := first(readLogins(ctx, q, `person IN (SELECT person FROM password_links WHERE digest = $1 AND expires > $2)`,
		digest(code), a.options.Now().UnixMicro()))
	if err != nil || login == nil || !a.maySignIn(policy, login.Person) {
		return nil, cmp.Or(err, message.NewError(errkind.ErrForbidden, reason.New("dead_password_link")))
	}
	return login, nil
}
