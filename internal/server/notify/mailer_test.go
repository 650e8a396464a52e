package notify

import (
	"errors"
	"testing"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestMailToOnePersonCarriesFilesAndImages(t *testing.T) {
	t.Parallel()
	smtp := startMailServer(t, anyPort, "none", "")
	mailer := NewMailer(configure(t, mailTo(smtp.addr, "remind_holders: false")))
	must.Do(t, mailer.Send(t.Context(), Mail{
		To: "ann@example.org", Subject: "Your pass", Lines: []string{"Hello <b>Ann</b>"},
		Attachments: []Attachment{{Name: "pass.png", Data: []byte("image"), Inline: true}, {Name: "loans.pdf", Data: []byte("report")}},
	}))
	got := smtp.take(t, 1)[0]
	if got.to != "ann@example.org" || got.subject != "[Keyward] Your pass" {
		t.Errorf("arrived as %+v", got)
	}
	for _, part := range []string{"Hello <b>Ann</b>", "Hello &lt;b&gt;Ann", `src="cid:pass.png"`, "<pass.png>", "image/png", `attachment; filename="loans.pdf"`, "cmVwb3J0"} {
		wantText(t, got.body, part)
	}
}

func TestMailThatCannotBeSentSaysWhy(t *testing.T) {
	t.Parallel()
	mailer := NewMailer(configure(t, mailTo(startMailServer(t, anyPort, "none", "").addr, "remind_holders: false")))
	for want, err := range map[string]error{
		"notifications.mail": Mailer{}.Send(t.Context(), Mail{To: "ann@example.org"}),
		"no e-mail address":  mailer.Send(t.Context(), Mail{}),
		"was not sent":       mailer.Send(t.Context(), Mail{To: "gone@example.org"}),
	} {
		if !errors.Is(err, errkind.ErrConflict) {
			t.Fatalf("%s: error = %v", want, err)
		}
		wantText(t, err.Error(), want)
	}
}
