package notify

import (
	"bytes"
	"context"
	"fmt"
	"html"
	"strings"

	"github.com/wneessen/go-mail"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
)

// Mail is an e-mail to one person. Its subject and lines may hold anything that
// a user typed: each is kept to one line of plain text.
type Mail struct {
	To, Subject string
	Lines       []string
	Attachments []Attachment
}

// Attachment is a file in a [Mail].
type Attachment struct {
	// Name gives the media type by its ending. That of an inline image is also
	// its id, so it keeps to ASCII letters, digits, dots and hyphens.
	Name string
	Data []byte
	// Inline shows an image below the text.
	Inline bool
}

// Mailer sends single e-mails at once, past the queue of notifications. The zero
// Mailer is that of a site without mail.
type Mailer struct {
	config *config.Config
	token  *tokenCache
}

// NewMailer returns a mailer that uses the configuration's notifications.mail.
func NewMailer(c *config.Config) Mailer { return Mailer{c, new(tokenCache)} }

// Configured reports whether the site has a mail server.
func (m Mailer) Configured() bool { return m.config != nil && m.config.Notifications.Mail != nil }

// Check fails as [Mailer.Send] would before it asks the mail server.
func (m Mailer) Check(to string) error {
	switch {
	case !m.Configured():
		return message.NewError(errkind.ErrConflict, reason.New("mail_not_configured"))
	case to == "":
		return message.NewError(errkind.ErrConflict, reason.New("mail_no_address"))
	}
	return nil
}

// Send returns when the mail server has taken the e-mail, so it must not be called
// within an update of the store. It tries once. Every error is an
// [errkind.ErrConflict], fit to show to whoever asked for the e-mail.
func (m Mailer) Send(ctx context.Context, one Mail) error {
	if err := m.Check(one.To); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, sendTime)
	defer cancel()
	if err := m.send(ctx, one.To, email{subject: one.Subject, lines: one.Lines}, one.Attachments...); err != nil {
		return message.NewError(errkind.ErrConflict, reason.New("mail_not_sent", reason.Text("cause", err.Error())))
	}
	return nil
}

// attach adds files to a message. Readers show an inline image only where HTML
// refers to it, so with one the lines are also sent in that form.
func attach(msg *mail.Msg, lines []string, files []Attachment) error {
	var images strings.Builder
	for _, file := range files {
		add := msg.AttachReader
		if file.Inline {
			add = msg.EmbedReader
			fmt.Fprintf(&images, `<p><img src="cid:%[1]s" alt="%[1]s"></p>`, html.EscapeString(file.Name))
		}
		if err := add(file.Name, bytes.NewReader(file.Data)); err != nil {
			return err
		}
	}
	if images.Len() == 0 {
		return nil
	}
	var text strings.Builder
	for _, line := range lines {
		text.WriteString(html.EscapeString(message.Plain(line)) + "<br>\n")
	}
	msg.AddAlternativeString(mail.TypeTextHTML, "<p>"+text.String()+"</p>"+images.String())
	return nil
}
