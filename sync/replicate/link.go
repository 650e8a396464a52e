package replicate

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/keyward-project/keyward/sync/event"
)

var (
	errStalled     = errors.New("the link stalled")
	errCertificate = errors.New("the server's certificate is not trusted")
)

// serverError is an answer other than 200.
type serverError struct {
	message string
	known   error
}

func (e *serverError) Error() string { return e.message }
func (e *serverError) Unwrap() error { return e.known }

// link makes requests to one server with one credential.
type link struct {
	url          string
	secret       string
	stallTimeout time.Duration
	http         *http.Client
}

func newLink(c credential, o Options) *link {
	base := strings.TrimRight(cmp.Or(o.ServerURL, c.URL), "/")
	transport := &http.Transport{
		DialContext:     o.Dial,
		IdleConnTimeout: 2 * ReportInterval,
		// Verification is replaced, not skipped: see verifyServer.
		TLSClientConfig: &tls.Config{MinVersion: tls.VersionTLS12, InsecureSkipVerify: true},
	}
	if o.Dial == nil {
		transport.Proxy = http.ProxyFromEnvironment
		transport.DialContext = (&net.Dialer{Timeout: o.StallTimeout, KeepAliveConfig: net.KeepAliveConfig{
			Enable: true, Idle: 5 * time.Second, Interval: 2 * time.Second, Count: 3,
		}}).DialContext
	}
	transport.TLSHandshakeTimeout = o.StallTimeout
	transport.TLSClientConfig.VerifyConnection = func(state tls.ConnectionState) error {
		return verifyServer(state.PeerCertificates, base, c.Pin, c.Shared)
	}
	return &link{url: base, secret: c.Secret, stallTimeout: o.StallTimeout, http: &http.Client{
		Transport:     transport,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// verifyServer does not rely on the gateway's clock being right, since the
// server is who corrects it. Under a pinned authority that signs for this
// server alone, neither the date nor the name matters. Under a shared one or the
// system's the name does, and only a clock that is behind is forgiven.
func verifyServer(chain []*x509.Certificate, base string, pin event.Hash, shared bool) error {
	address, err := url.Parse(base)
	if err != nil || len(chain) == 0 {
		return errCertificate
	}
	options := x509.VerifyOptions{Intermediates: x509.NewCertPool(), CurrentTime: time.Now(), DNSName: address.Hostname()}
	advice := "is the gateway's clock far ahead, or the certificate not from a public authority?"
	if pin != (event.Hash{}) {
		options.Roots = x509.NewCertPool()
		advice = "if the server's authority has changed, enrol this gateway again"
		if !shared {
			options.CurrentTime, options.DNSName = time.Time{}, ""
		}
	}
	for _, certificate := range chain {
		if certificate.NotBefore.After(options.CurrentTime) {
			options.CurrentTime = certificate.NotBefore
		}
		if options.Roots != nil && Pin(certificate) == pin {
			options.Roots.AddCert(certificate)
		} else {
			options.Intermediates.AddCert(certificate)
		}
	}
	if _, err := chain[0].Verify(options); err != nil {
		return fmt.Errorf("%w: %w (%s)", errCertificate, err, advice)
	}
	return nil
}

// call is one request. Hold is how long the server may rightly stay silent.
type call struct {
	method, path string
	body         []byte
	hold         time.Duration
}

// do makes a request and hands the body of a 200 answer to read. It fails once no byte
// has moved for the link's stallTimeout, however long the whole takes.
func (l *link) do(ctx context.Context, c call, read func(io.Reader) error) (err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(l.stallTimeout+c.hold, func() { cancel(errStalled) })
	defer watchdog.Stop()

	request, err := http.NewRequestWithContext(ctx, c.method, l.url+Prefix+c.path, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+l.secret)
	if len(c.body) > 0 {
		request.ContentLength = int64(len(c.body))
		request.Body = io.NopCloser(requestBody{bytes.NewReader(c.body), watchdog, l.stallTimeout + c.hold})
	}
	response, err := l.http.Do(request)
	if err != nil {
		// The other connections have probably gone the same way.
		l.http.CloseIdleConnections()
		if failure, ok := errors.AsType[*url.Error](err); ok {
			err = failure.Err
		}
		where := "at " + l.url
		if l.url == LocalURL {
			where = "on this machine"
		}
		return fmt.Errorf("cannot reach the server %s: %w", where, cmp.Or(context.Cause(ctx), err))
	}
	defer response.Body.Close()
	body := responseBody{response.Body, watchdog, l.stallTimeout}
	if response.StatusCode != http.StatusOK {
		return l.refusal(response.StatusCode, body)
	}
	watchdog.Stop()
	if err := read(body); err != nil {
		return err
	}
	// Reading to the end lets the connection be used again.
	_, _ = io.CopyN(io.Discard, body, maxSmallBody)
	return nil
}

func (l *link) refusal(status int, body io.Reader) error {
	var r refusal
	if json.NewDecoder(io.LimitReader(body, maxSmallBody)).Decode(&r) != nil || r.Code == "" {
		return &serverError{message: fmt.Sprintf("%s answered %d %s (is a Keyward server running there?)",
			l.url, status, http.StatusText(status))}
	}
	for _, known := range wireErrors() {
		if known.code == r.Code && !errors.Is(known.err, errBadRequest) {
			return &serverError{message: known.err.Error(), known: known.err}
		}
	}
	return &serverError{message: fmt.Sprintf("the server at %s refused: %.300q", l.url, r.Message)}
}

// requestBody renews the watchdog whenever the transport asks for more.
type requestBody struct {
	io.Reader
	watchdog     *time.Timer
	stallTimeout time.Duration
}

func (s requestBody) Read(p []byte) (int, error) {
	s.watchdog.Reset(s.stallTimeout)
	return s.Reader.Read(p)
}

// responseBody runs the watchdog only while it waits, so that the time which the
// gateway takes over a page is not held against the link.
type responseBody requestBody

func (r responseBody) Read(p []byte) (int, error) {
	defer r.watchdog.Stop()
	n, err := requestBody(r).Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = fmt.Errorf("the server's answer broke off: %w", err)
	}
	return n, err
}

// ask makes a request whose answer is JSON.
func ask[T any](ctx context.Context, l *link, c call) (answer T, err error) {
	err = l.do(ctx, c, func(body io.Reader) error {
		if err := json.NewDecoder(io.LimitReader(body, maxAnswer)).Decode(&answer); err != nil {
			return fmt.Errorf("read the answer of %s: %w", l.url, err)
		}
		return nil
	})
	return answer, err
}

// tell makes a request whose answer is empty.
func (l *link) tell(ctx context.Context, c call) error {
	return l.do(ctx, c, func(io.Reader) error { return nil })
}
