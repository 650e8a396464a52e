package stocktake

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// ConfirmPath is the web app's page for a mailed link, whose code is in the parameter "code".
const ConfirmPath = "/confirm-keys"

const (
	// mailPause is how long a holder is left in peace after a mail.
	mailPause = 20 * time.Hour
	// mailTime is how long one request goes on sending.
	mailTime = 20 * time.Second
	// maxFailures in a row mean that the mail server is at fault, and not an address.
	maxFailures = 3
)

// Mailing counts the holders who have yet to answer, by what [Service.Ask] did about them.
type Mailing struct {
	Sent int `json:"sent"`
	// Recent have been mailed within the last 20 hours.
	Recent    int `json:"recent"`
	NoAddress int `json:"no_address"`
	// Left have had no mail, for lack of time or because it failed. Asking again tries them.
	Left int `json:"left"`
	// Failure is why the last mail that failed did.
	Failure string `json:"failure,omitempty"`
}

// String says the counts in a sentence.
func (m Mailing) String() string { return m.In(nil) }

// In is [Mailing.String] in a language.
func (m Mailing) In(l *locale.Locale) string {
	return message.Reader{Locale: l}.Say(reason.New("stocktake_mailing",
		reason.Number("sent", m.Sent), reason.Number("recent", m.Recent), reason.Number("none", m.NoAddress), reason.Number("left", m.Left)))
}

// CanMail reports whether the site can mail its holders.
func (s *Service) CanMail() bool { return s.admin.Mailer().Configured() && s.url != "" }

// Ask mails a link to each holder in the principal's scope who has yet to answer. With
// it they answer for their own keys, without a login, until the stocktake ends.
func (s *Service) Ask(ctx context.Context, who authz.Principal, id int64) (m Mailing, _ error) {
	holders, err := s.unanswered(ctx, who, id)
	if err != nil {
		return m, err
	}
	if !s.CanMail() {
		return m, message.NewError(errkind.ErrConflict, reason.New("stocktake_no_mail"))
	}
	began, failures := time.Now(), 0
	for _, person := range holders {
		switch {
		case person.Email == "":
			m.NoAddress++
			continue
		case failures == maxFailures || time.Since(began) > mailTime || ctx.Err() != nil:
			m.Left++
			continue
		}
		switch sent, err := s.mail(ctx, who, id, person); {
		case errors.Is(err, errkind.ErrConflict):
			m.Left, failures = m.Left+1, failures+1
			if who.Sees(authz.Email) { // a mail server quotes the address
				m.Failure = who.Locale.Error(err)
			}
		case err != nil:
			return m, err
		case sent:
			m.Sent, failures = m.Sent+1, 0
		default:
			m.Recent++
		}
	}
	if m.Sent == 0 {
		return m, nil
	}
	return m, s.store.Update(context.WithoutCancel(ctx), func(tx *store.Tx) error {
		tx.Record(entry(event.StocktakeAsked, who.By(), id, reason.New("stocktake_asked", reason.Number("number", id), reason.Number("holders", m.Sent))))
		return nil
	})
}

func (s *Service) unanswered(ctx context.Context, who authz.Principal, id int64) (holders []decision.Person, _ error) {
	names, err := s.admin.Directory(ctx, who)
	if err != nil {
		return nil, err
	}
	err = s.change(ctx, who, id, func(tx *store.Tx, here site, st store.Stocktake) error {
		lines, err := here.lines(ctx, tx, st, false)
		var ids []decision.PersonID
		for _, line := range lines {
			if line.Finding == Unconfirmed && names.Operates(line.Key) && names.LendsTo(line.Holder) {
				ids = append(ids, line.Holder)
			}
		}
		slices.Sort(ids)
		for _, id := range slices.Compact(ids) {
			person, _ := here.policy.Person(id)
			holders = append(holders, person)
		}
		return err
	})
	return holders, err
}

// mail claims the holder first, so that two clerks who ask at once send one mail.
func (s *Service) mail(ctx context.Context, who authz.Principal, id int64, person decision.Person) (sent bool, _ error) {
	code, err := s.linkCode(ctx, id, person)
	if err != nil {
		return false, err
	}
	var reader message.Reader
	err = s.change(ctx, who, id, func(tx *store.Tx, here site, _ store.Stocktake) (err error) {
		reader.Locale = locale.Choose(here.policy.Language(person.ID))
		sent, err = tx.ClaimStocktakeMail(ctx, id, person.ID, now(), mailPause)
		return err
	})
	if err != nil || !sent {
		return false, err
	}
	err = s.admin.Mailer().Send(ctx, notify.Mail{
		To: person.Email, Subject: reader.Say(reason.New("stocktake_mail_subject")),
		Lines: []string{reader.Say(reason.New("stocktake_mail_lead")), "", s.url + ConfirmPath + "?code=" + code, "", reader.Say(reason.New("stocktake_mail_end"))},
	})
	if err == nil {
		return true, nil
	}
	ctx = context.WithoutCancel(ctx)
	return false, errors.Join(err, s.store.Update(ctx, func(tx *store.Tx) error { return tx.ReleaseStocktakeMail(ctx, id, person.ID) }))
}

// linkCode covers the address, so that correcting that ends the links sent to the wrong one.
func (s *Service) linkCode(ctx context.Context, id int64, person decision.Person) (string, error) {
	secret, err := s.store.Secret(ctx, "stocktake links", func() ([]byte, error) { return []byte(rand.Text()), nil })
	mac := hmac.New(sha256.New, secret)
	fmt.Fprintf(mac, "%d %d %s", id, person.ID, person.Email)
	return fmt.Sprintf("%d-%d-%x", id, person.ID, mac.Sum(nil)[:16]), err
}

// ByLink returns the holder to whom a link was mailed, while its stocktake is open.
func (s *Service) ByLink(ctx context.Context, code string) (Holder, error) {
	var h Holder
	_, _ = fmt.Sscanf(code, "%d-%d-", &h.only, &h.person) // a malformed code names no stocktake
	ended := message.NewError(errkind.ErrNotFound, reason.New("stocktake_link_ended"))
	st, err := store.FindStocktake(ctx, s.store.DB(), h.only)
	if errors.Is(err, store.ErrNotFound) || err == nil && !st.Open() {
		return Holder{}, ended
	} else if err != nil {
		return Holder{}, err
	}
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return Holder{}, err
	}
	person, listed := policy.Person(h.person)
	want, err := s.linkCode(ctx, st.ID, person)
	if err != nil {
		return Holder{}, err
	}
	if !listed || !hmac.Equal([]byte(code), []byte(want)) {
		return Holder{}, ended
	}
	return h, nil
}
