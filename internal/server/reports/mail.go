package reports

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	// maxAttachment is in megabytes.
	maxAttachment = 10
	// retryAfter is the pause after a mail server's failure.
	retryAfter = 15 * time.Minute
	// maxSendTime is longer than a running server takes over one e-mail.
	maxSendTime = 5 * time.Minute
)

// nextTry returns when a subscription is next to be mailed.
func nextTry(s account.Subscription, zone *time.Location) time.Time {
	due := s.Next.At(s.At, zone)
	if retry := s.Tried.Add(retryAfter); s.Failure != nil && retry.After(due) {
		return retry
	}
	return due
}

// MailDue mails the reports that are due by now. Any number of servers may call it.
//
// Each marks a report as sent before it hands it to the mail server, and takes the
// mark back if that fails. So no two send the same one, and if one dies in between, the
// owner is shown that it may not have gone. Missed intervals go as one report.
func (s *Service) MailDue(ctx context.Context, now time.Time) error {
	all, err := account.AllSubscriptions(ctx, s.store.DB())
	for _, sub := range all {
		err = errors.Join(err, s.mailIfDue(ctx, sub, now))
	}
	return err
}

func (s *Service) mailIfDue(ctx context.Context, sub account.Subscription, now time.Time) error {
	policy, err := s.store.Policy(ctx)
	if err != nil || nextTry(sub, policy.Location()).After(now) {
		return err
	}
	every := Interval(sub.Every)
	l := locale.Choose(policy.Language(sub.Person))
	end := every.lastDue(l, sub.At, now.In(policy.Location()))
	retried, done := sub, sub
	retried.Tried, retried.Sending = now, false
	done.Tried, done.Sending, done.Next = now, false, every.next(l, end)
	if !policy.CheckPerson(sub.Person, decision.At(time.Now())).Granted {
		_, err := s.replace(ctx, sub, done) // the owner has left
		return err
	}
	owner, _ := policy.Person(sub.Person)
	if err := s.admin.Mailer().Check(owner.Email); err != nil {
		return s.fail(ctx, sub, retried, err)
	}
	mail, err := s.compose(ctx, sub, l, Days(every.start(l, sub.Next.AddDays(-1)), end, policy.Location()))
	if err != nil {
		return s.fail(ctx, sub, done, err) // a longer period would fare no better
	}
	sending := done
	sending.Sending, sending.Failure = true, nil
	if claimed, err := s.replace(ctx, sub, sending); err != nil || !claimed {
		return err
	}
	mail.To = owner.Email
	err = s.admin.Mailer().Send(ctx, mail)

	// The outcome is recorded even while the server stops.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 5*time.Second)
	defer cancel()
	if err != nil {
		return errors.Join(err, s.fail(ctx, sending, retried, err))
	}
	done.Sent, done.Failure = now, nil
	_, err = s.replace(ctx, sending, done, eventOf(sub, event.ReportSent, "", reason.New("report_sent", reason.Text("report", sub.Report))))
	return err
}

// compose makes the e-mail with what its owner's roles allow at this moment.
func (s *Service) compose(ctx context.Context, sub account.Subscription, l *locale.Locale, period Period) (notify.Mail, error) {
	who, err := s.accounts.PrincipalOf(ctx, s.store.DB(), sub.Person)
	if err != nil {
		return notify.Mail{}, err
	}
	who.Locale = l
	q, format := Query{Report: sub.Report, Search: sub.Search}, Format(sub.Format)
	if r, _ := Find(who, sub.Report); r.Periodic { // Run refuses what Find does
		q.Since, q.Until = period.Since, period.Until
	}
	t, err := s.Run(ctx, who, q)
	if err != nil {
		return notify.Mail{}, err
	}
	var file attachment
	err = s.Write(ctx, &file, t, format)
	return notify.Mail{
		Subject:     fmt.Sprintf("%s: %s", t.Title, t.Coverage()),
		Lines:       append(t.preamble(), "", l.T("You asked for this report by e-mail. To stop it, open Reports in the web app.")),
		Attachments: []notify.Attachment{{Name: t.FileName(format), Data: file.data.Bytes()}},
	}, err
}

// attachment is a buffer that refuses more than an e-mail should carry.
type attachment struct{ data bytes.Buffer }

func (a *attachment) Write(p []byte) (int, error) {
	if a.data.Len()+len(p) > maxAttachment*1e6 {
		return 0, message.NewError(errkind.ErrInvalid, reason.New("report_too_large_to_mail", reason.Number("limit", maxAttachment)))
	}
	return a.data.Write(p)
}

// fail keeps the cause for the owner, and raises an alarm at the first of a run of
// failures. It returns a fault of the server instead, and the report stays due.
func (s *Service) fail(ctx context.Context, old, next account.Subscription, cause error) error {
	shown, ok := errors.AsType[*message.Error](cause)
	if !ok {
		return cause
	}
	var alarms []event.Event
	if next.Failure == nil {
		// The cause stays out of the history, since it may quote the owner's address.
		alarm := eventOf(next, event.ReportFailed, "", reason.New("report_failed", reason.Text("report", next.Report)))
		alarm.Alarm = true
		alarms = append(alarms, alarm)
	}
	next.Failure = shown.Message
	_, err := s.replace(ctx, old, next, alarms...)
	return err
}

// replace stores a subscription's next state with its events, unless it has ended or
// another server has changed it.
func (s *Service) replace(ctx context.Context, old, next account.Subscription, events ...event.Event) (replaced bool, _ error) {
	err := s.store.Update(ctx, func(tx *store.Tx) error {
		stored, found, err := account.FindSubscription(ctx, tx, old.ID)
		replaced = found && stored.Next == old.Next && stored.Sending == old.Sending && stored.Tried.UnixMicro() == old.Tried.UnixMicro()
		if err != nil || !replaced {
			return err
		}
		tx.Record(events...)
		return next.Save(ctx, tx)
	})
	return replaced, err
}
