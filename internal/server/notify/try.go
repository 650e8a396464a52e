package notify

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
)

func testText(l *locale.Locale) string {
	return l.T("This is a test. Keyward's notifications reach you.")
}

func testEmail(l *locale.Locale) email {
	return email{subject: l.T("noun|Test"), lines: []string{testText(l)}}
}

// Try sends a test message, past the queue, to each configured address and
// webhook or, if some are given, to those addresses alone. It writes how each
// went, and reports whether all were taken.
func Try(ctx context.Context, c *config.Config, addresses []string, out io.Writer) (bool, error) {
	m, hooks := c.Notifications.Mail, c.Notifications.Webhooks
	switch {
	case len(addresses) > 0 && m == nil:
		return false, errors.New("no mail server is configured (set notifications.mail)")
	case len(addresses) > 0:
		hooks = nil
	case m != nil:
		addresses = slices.Compact(slices.Sorted(slices.Values(slices.Concat(m.AlarmsTo, m.OverdueTo, m.ExpiryTo))))
	}
	if len(addresses)+len(hooks) == 0 {
		return false, errors.New("there is nobody to send to (configure notifications, name an address with --to, or a route with --route)")
	}
	taken, mailer := true, NewMailer(c)
	say := func(format string, args ...any) error {
		_, err := fmt.Fprintln(out, message.Plain(fmt.Sprintf(format, args...)))
		return err
	}
	var errs []error
	try := func(name string, send func(context.Context) error) {
		ctx, cancel := context.WithTimeout(ctx, sendTime)
		defer cancel()
		if err := send(ctx); err != nil {
			taken, errs = false, append(errs, say("FAILED  %s: %v", name, err))
		} else {
			errs = append(errs, say("sent    %s", name))
		}
	}
	for _, address := range addresses {
		try("mail to "+address, func(ctx context.Context) error {
			return mailer.send(ctx, address, testEmail(nil))
		})
	}
	for _, w := range hooks {
		try("webhook "+w.Name, func(ctx context.Context) error {
			return post(ctx, c, w, testPayload(nil, c.Server.URL))
		})
	}
	return taken, errors.Join(errs...)
}
