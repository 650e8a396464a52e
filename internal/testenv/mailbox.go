package testenv

import (
	"io"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"sync"
	"testing"

	"github.com/emersion/go-smtp"
)

// Mailbox is a mail server on loopback, without TLS, that keeps all that it is sent.
type Mailbox struct {
	Addr string

	mu    sync.Mutex // guards mails
	mails []Mail
}

// Mail is a plain-text e-mail as its reader sees it.
type Mail struct{ To, Subject, Body string }

// NewMailbox starts a mail server that lasts as long as the test.
func NewMailbox(t testing.TB) *Mailbox {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	m := &Mailbox{Addr: listener.Addr().String()}
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &delivery{box: m}, nil }))
	go server.Serve(listener) //nolint:errcheck // it ends with the listener
	return m
}

// Take removes and returns what has arrived.
func (m *Mailbox) Take() (mails []Mail) {
	m.mu.Lock()
	defer m.mu.Unlock()
	mails, m.mails = m.mails, nil
	return mails
}

type delivery struct {
	box *Mailbox
	to  string
}

func (*delivery) Reset()                               {}
func (*delivery) Logout() error                        { return nil }
func (*delivery) Mail(string, *smtp.MailOptions) error { return nil }

func (d *delivery) Rcpt(to string, _ *smtp.RcptOptions) error {
	d.to = to
	return nil
}

func (d *delivery) Data(r io.Reader) error {
	msg, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	body, err := io.ReadAll(quotedprintable.NewReader(msg.Body))
	d.box.mu.Lock()
	defer d.box.mu.Unlock()
	d.box.mails = append(d.box.mails, Mail{d.to, msg.Header.Get("Subject"), string(body)})
	return err
}
