package notify

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/version"
	"github.com/keyward-project/keyward/sync/event"
)

// minSecret is the length of 24 bytes in base64, the least that the standard allows.
const minSecret = 32

// payload is the body of a webhook, shaped as Standard Webhooks advises.
type payload struct {
	// id is the same at every attempt, so that a receiver can drop repeats.
	id string
	// chat is sent instead to a receiver that has a format of its own.
	chat      chatMessage
	Type      event.Type `json:"type"`
	Timestamp time.Time  `json:"timestamp"`
	// Text is for people to read.
	Text string       `json:"text"`
	Data *event.Event `json:"data,omitempty"`
}

func eventPayload(reader message.Reader, e store.Entry, link string) payload {
	// The entry's own id would be given to another event after a restore from a backup.
	id := sha256.Sum256(fmt.Appendf(nil, "%q %d %d %q", e.Gateway, e.Seq, e.Time.UnixMicro(), e.Type))
	// Programs read the JSON, which is English. A chat is in the site's language.
	text := message.Plain(headline(reader, e) + " (" + reader.Describe(e.Event) + ")")
	l := localeOf(reader.Policy, 0)
	reader.Locale = l
	title, detail := message.Plain(headline(reader, e)), message.Plain(reader.Describe(e.Event))
	when := siteTime(l, reader.Policy, e.Time)
	return payload{
		id: fmt.Sprintf("msg_%x", id[:16]), Type: e.Type, Timestamp: e.Time, Data: &e.Event, Text: text,
		chat: chatMessage{shorten(title, maxTitle), shorten(strings.TrimSuffix(when+", "+detail, ", "), maxDetail), link, e.Event, l},
	}
}

func testPayload(l *locale.Locale, link string) payload {
	return payload{
		id: "msg_" + rand.Text(), Type: "notification.test", Timestamp: time.Now().UTC(), Text: testText(nil),
		chat: chatMessage{title: l.T("noun|Test"), detail: testText(l), link: link, locale: l},
	}
}

// endpoint is where payloads are posted. Its errors hold no more of the URL than the host.
type endpoint struct {
	format Format
	// secret signs a webhook, or is ntfy's access token. It may be empty.
	url, secret string
	caFile      string
	// guard is nil for a URL from the configuration file, whose author already controls the server.
	guard *addressGuard
}

// post sends a payload to a webhook of the configuration file.
func post(ctx context.Context, c *config.Config, w config.Webhook, p payload) error {
	address, errURL := c.Reveal("url", w.URL)
	secret, errSecret := c.Reveal("secret", w.Secret)
	if err := errors.Join(errURL, errSecret); err != nil {
		return err
	}
	return endpoint{format: cmp.Or(Format(w.Format), FormatWebhook), url: address, secret: secret, caFile: w.CAFile}.post(ctx, p)
}

func (e endpoint) post(ctx context.Context, p payload) error {
	request, err := e.request(ctx, p)
	if err != nil {
		return err
	}
	secure, err := tlsConfig(e.caFile)
	if err != nil {
		return err
	}
	client := httpClient(secure, e.guard)
	response, err := client.Do(request)
	if err != nil {
		return connectionFault(err)
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("the receiver answered %d %s%s", response.StatusCode, http.StatusText(response.StatusCode), statusAdvice(response.StatusCode))
	}
	return nil
}

// httpClient returns a client for one request. The guard may be nil.
func httpClient(secure *tls.Config, guard *addressGuard) *http.Client {
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: secure, DisableKeepAlives: true}
	if guard != nil {
		guard.protect(transport)
	}
	// Following would turn the POST into a GET, and report success for nothing.
	return &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

// connectionFault leaves out the URL, and the errors that quote what the other end sent.
func connectionFault(err error) error {
	if errors.Is(err, context.DeadlineExceeded) {
		return errors.New("the receiver gave no answer in time")
	}
	if blocked, ok := errors.AsType[*message.Error](err); ok {
		return blocked
	}
	if network, ok := errors.AsType[*net.OpError](err); ok {
		return network
	}
	if certificate, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return certificate
	}
	return errors.New("the receiver hung up, or does not speak HTTP (check the URL's port, and whether it starts with http or https)")
}

func statusAdvice(status int) string {
	switch {
	case status/100 == 3:
		return " (redirects are not followed, so give the URL that it leads to)"
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		return " (check the URL and the secret)"
	case status == http.StatusNotFound, status == http.StatusGone:
		return " (check the URL, which the receiver may have withdrawn)"
	}
	return ""
}

// check returns the URL, if it and the secret suit the format.
func (e endpoint) check() (*url.URL, error) {
	address, err := url.Parse(e.url)
	if err != nil || address.Hostname() == "" || address.Scheme != "https" && address.Scheme != "http" {
		return nil, message.NewError(errkind.ErrInvalid, reason.New("route_bad_url"))
	}
	switch e.format {
	case FormatNtfy:
		if _, _, ok := splitTopic(*address); !ok {
			return nil, message.NewError(errkind.ErrInvalid, reason.New("route_bad_topic"))
		}
		if strings.ContainsFunc(e.secret, func(r rune) bool { return r <= ' ' || r >= unicode.MaxASCII }) {
			return nil, message.NewError(errkind.ErrInvalid, reason.New("route_bad_token"))
		}
	case FormatWebhook:
		if _, err := webhooks.NewWebhook(e.secret); e.secret != "" && (err != nil || len(e.secret) < minSecret) {
			return nil, message.NewError(errkind.ErrInvalid, reason.New("route_bad_secret"))
		}
	default:
	}
	return address, nil
}

func (e endpoint) request(ctx context.Context, p payload) (*http.Request, error) {
	address, err := e.check()
	if err != nil {
		return nil, err
	}
	header := http.Header{"Content-Type": {"application/json"}, "User-Agent": {"keyward/" + version.String()}}
	var body []byte
	switch e.format {
	case FormatSlack:
		body, err = json.Marshal(p.chat.slack())
	case FormatTeams:
		body, err = json.Marshal(p.chat.teams())
	case FormatNtfy:
		var topic string
		address, topic, _ = splitTopic(*address)
		if body, err = json.Marshal(p.chat.ntfy(topic)); e.secret != "" {
			header.Set("Authorization", "Bearer "+e.secret)
		}
	default:
		if body, err = json.Marshal(p); err == nil {
			err = e.sign(header, p.id, body)
		}
	}
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address.String(), bytes.NewReader(body))
	if err != nil {
		return nil, message.NewError(errkind.ErrInvalid, reason.New("route_bad_url"))
	}
	request.Header = header
	return request, nil
}

// sign adds the headers of Standard Webhooks, less the signature if there is no secret.
func (e endpoint) sign(header http.Header, id string, body []byte) error {
	now := time.Now()
	header.Set(webhooks.HeaderWebhookID, id)
	header.Set(webhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	if e.secret == "" {
		return nil
	}
	signer, err := webhooks.NewWebhook(e.secret)
	if err != nil {
		return err
	}
	signature, err := signer.Sign(id, now, body)
	header.Set(webhooks.HeaderWebhookSignature, signature)
	return err
}
