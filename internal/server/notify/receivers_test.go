package notify

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"log"
	"mime"
	"mime/quotedprintable"
	"net"
	"net/http"
	"net/http/httptest"
	"net/mail"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/keyward-project/keyward/internal/testenv"
)

// inbox gathers what a receiver was sent.
type inbox[T any] struct {
	mu    sync.Mutex
	items []T
}

func (i *inbox[T]) add(item T) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.items = append(i.items, item)
}

func (i *inbox[T]) all() []T {
	i.mu.Lock()
	defer i.mu.Unlock()
	return slices.Clone(i.items)
}

// take empties the inbox, and fails unless it held so many.
func (i *inbox[T]) take(t *testing.T, want int) []T {
	t.Helper()
	i.mu.Lock()
	defer i.mu.Unlock()
	items := i.items
	if i.items = nil; len(items) != want {
		t.Fatalf("%d messages arrived, want %d: %+v", len(items), want, items)
	}
	return items
}

// received is an e-mail as its reader sees it.
type received struct {
	to, subject, body string
	header            mail.Header
	secure            bool
}

// mailServer is an SMTP server on loopback. It refuses addresses that start with "gone".
type mailServer struct {
	inbox[received]
	addr, caFile string
	// password, if set, is demanded of the user "keyward".
	password string
}

func startMailServer(t *testing.T, addr, security, password string) *mailServer {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	m := &mailServer{addr: listener.Addr().String(), password: password}
	server := smtp.NewServer(smtp.BackendFunc(func(c *smtp.Conn) (smtp.Session, error) {
		return &mailSession{server: m, conn: c}, nil
	}))
	server.ErrorLog = log.New(io.Discard, "", 0)
	if security != "none" {
		files := testenv.NewCertificate(t)
		certificate, err := tls.LoadX509KeyPair(files.CertFile, files.KeyFile)
		if err != nil {
			t.Fatal(err)
		}
		m.caFile, server.TLSConfig = files.CertFile, &tls.Config{Certificates: []tls.Certificate{certificate}}
	}
	if security == "tls" {
		listener = tls.NewListener(listener, server.TLSConfig)
	}
	go server.Serve(listener) //nolint:errcheck // it ends with the listener
	t.Cleanup(func() { listener.Close() })
	return m
}

type mailSession struct {
	server *mailServer
	conn   *smtp.Conn
	known  bool
	to     []string
}

func (*mailSession) AuthMechanisms() []string { return []string{sasl.Plain, "XOAUTH2"} }
func (*mailSession) Logout() error            { return nil }
func (s *mailSession) Reset()                 { s.to = nil }

func (s *mailSession) Auth(mechanism string) (sasl.Server, error) {
	if mechanism != sasl.Plain {
		return xoauth2{s}, nil
	}
	return sasl.NewPlainServer(func(_, username, password string) error {
		if s.known = username == "keyward" && password == s.server.password; !s.known {
			return smtp.ErrAuthFailed
		}
		return nil
	}), nil
}

func (s *mailSession) Mail(string, *smtp.MailOptions) error {
	if s.server.password != "" && !s.known {
		return smtp.ErrAuthRequired
	}
	return nil
}

func (s *mailSession) Rcpt(to string, _ *smtp.RcptOptions) error {
	if strings.HasPrefix(to, "gone") {
		return &smtp.SMTPError{Code: 550, Message: "no mailbox " + to}
	}
	s.to = append(s.to, to)
	return nil
}

func (s *mailSession) Data(r io.Reader) error {
	message, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	subject, errSubject := new(mime.WordDecoder).DecodeHeader(message.Header.Get("Subject"))
	body, errBody := io.ReadAll(quotedprintable.NewReader(message.Body))
	_, secure := s.conn.TLSConnectionState()
	s.server.add(received{strings.Join(s.to, ","), subject, string(bytes.ReplaceAll(body, []byte("\r\n"), []byte("\n"))), message.Header, secure})
	return errors.Join(errSubject, errBody)
}

// call is a request to a webhook.
type call struct {
	header http.Header
	body   string
}

// receiver is a webhook's far end, on loopback.
type receiver struct {
	inbox[call]
	url string
}

// startReceiver answers each call with the status that answer gives, or with 204.
func startReceiver(t *testing.T, answer func(*http.Request, call) int) *receiver {
	t.Helper()
	r := new(receiver)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		c, status := call{request.Header, string(body)}, http.StatusNoContent
		r.add(c)
		if answer != nil {
			status = answer(request, c)
		}
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
	}))
	t.Cleanup(server.Close)
	r.url = server.URL
	return r
}
