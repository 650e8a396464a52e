package admin

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/qrcode"
)

// passScale is the pixels for each module of a QR code's picture.
const passScale = 8

// Pass is what a visitor is given. Like its code, it can be shown only once.
type Pass struct {
	Visit Visit
	Code  NewCode
	zone  *time.Location
	// address is the visitor's, also where the principal is denied it.
	address string
	// language is the visitor's, and clerk that of whoever invites them.
	language, clerk *locale.Locale
}

// Language returns the code of the language that [Pass.Lines] are in.
func (p Pass) Language() string { return p.language.Code() }

// QR returns the code for a scanner.
func (p Pass) QR() (qrcode.Code, error) { return qrcode.New(p.Code.QRText()) }

// PNG returns the QR code as a picture.
func (p Pass) PNG() ([]byte, error) {
	qr, err := p.QR()
	if err != nil {
		return nil, err
	}
	return qr.PNG(passScale), nil
}

// Lines returns what the pass says beside the visitor's name and code.
func (p Pass) Lines() []string {
	var lines []string
	say := func(m *reason.Message) { lines = append(lines, message.Reader{Locale: p.language}.Say(m)) }
	v := p.Visit
	until, zone := reason.Text("until", message.Bound(p.language, v.ValidUntil)), reason.Text("zone", p.zone.String())
	if v.ValidFrom.IsZero() {
		say(reason.New("pass_until", until, zone))
	} else {
		say(reason.New("pass_from_until", reason.Text("from", message.Bound(p.language, v.ValidFrom)), until, zone))
	}
	if v.Host.Name != "" {
		say(reason.New("pass_host", reason.Text("host", v.Host.Name)))
	}
	if len(v.Doors) > 0 {
		say(reason.New("pass_doors", reason.Text("doors", strings.Join(v.Doors, ", "))))
	}
	if len(v.Keys) > 0 {
		say(reason.New("pass_keys", reason.Text("keys", strings.Join(v.KeyNames(), ", "))))
	}
	say(reason.New("pass_how"))
	return lines
}

// KeyNames returns each of the visit's keys with its label.
func (v Visit) KeyNames() []string {
	var names []string
	for i, id := range v.Keys {
		names = append(names, strings.TrimSpace(string(id)+" "+v.KeyLabels[i]))
	}
	return names
}

// MailPass mails the pass that an edit has just made, if the visitor has an address.
// A failure is only one more of the result's warnings, since the visit is stored and
// the pass can still be printed.
func (s *Service) MailPass(ctx context.Context, result *Result) (mailed bool) {
	p, reader := result.Pass, message.Reader{Locale: result.Pass.language}
	if p.address == "" || p.Code.Digits == "" {
		return false
	}
	picture, err := p.PNG()
	if err == nil {
		// The visitor is owed the pass, even if whoever invited them has stopped waiting.
		err = s.Mailer().Send(context.WithoutCancel(ctx), notify.Mail{
			To: p.address, Subject: reader.Say(reason.New("pass_subject")),
			Lines: slices.Concat([]string{
				reader.Say(reason.New("pass_greeting", reason.Text("name", p.Visit.Name))), "",
				reader.Say(reason.New("pass_code", reason.Text("code", p.Code.Digits))), "",
			}, p.Lines()),
			Attachments: []notify.Attachment{{Name: "pass.png", Data: picture, Inline: true}},
		})
	}
	if err != nil {
		reader.Locale = p.clerk
		cause := strings.ReplaceAll(p.clerk.Error(err), p.address, "…") // a mail server's answer may quote it
		result.Warnings = append(result.Warnings, reader.Say(reason.New("pass_not_mailed", reason.Text("cause", cause))))
	}
	return err == nil
}
