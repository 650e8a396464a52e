package testenv

import (
	"encoding/base64"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"mime/quotedprintable"
	"net"
	"net/mail"
	"net/textproto"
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

// Mail is a plain-text e-mail as its reader sees it. Attachment is its last file, if it has any.
type Mail struct{ To, Subject, Body, Attachment string }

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
	got := Mail{To: d.to, Subject: msg.Header.Get("Subject")}
	err = got.read(textproto.MIMEHeader(msg.Header), msg.Body)
	d.box.mu.Lock()
	defer d.box.mu.Unlock()
	d.box.mails = append(d.box.mails, got)
	return err
}

// read takes the text and the files from a part of an e-mail, and the parts within it.
func (m *Mail) read(header textproto.MIMEHeader, body io.Reader) error {
	if _, params, _ := mime.ParseMediaType(header.Get("Content-Type")); params["boundary"] != "" {
		for parts := multipart.NewReader(body, params["boundary"]); ; {
			part, err := parts.NextRawPart()
			if err == nil {
				err = m.read(part.Header, part)
			} else if errors.Is(err, io.EOF) {
				return nil
			}
			if err != nil {
				return err
			}
		}
	}
	if header.Get("Content-Transfer-Encoding") == "base64" {
		file, err := io.ReadAll(base64.NewDecoder(base64.StdEncoding, body))
		m.Attachment = string(file)
		return err
	}
	text, err := io.ReadAll(quotedprintable.NewReader(body))
	m.Body += string(text)
	return err
}
