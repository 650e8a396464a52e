package notify

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/keyward-project/keyward/internal/config"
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
	id        string
	Type      event.Type `json:"type"`
	Timestamp time.Time  `json:"timestamp"`
	// Text is for people to read.
	Text string       `json:"text"`
	Data *event.Event `json:"data,omitempty"`
}

func eventPayload(reader message.Reader, e store.Entry) payload {
	// The entry's own id would be given to another event after a restore from a backup.
	id := sha256.Sum256(fmt.Appendf(nil, "%q %d %d %q", e.Gateway, e.Seq, e.Time.UnixMicro(), e.Type))
	return payload{
		id: fmt.Sprintf("msg_%x", id[:16]), Type: e.Type, Timestamp: e.Time, Data: &e.Event,
		Text: message.Plain(headline(e) + " (" + reader.Describe(e.Event) + ")"),
	}
}

// post signs a payload and sends it. Its errors never hold the URL.
func post(ctx context.Context, c *config.Config, w config.Webhook, p payload) error {
	request, err := signedRequest(ctx, c, w, p)
	if err != nil {
		return err
	}
	secure, err := tlsConfig(w.CAFile)
	if err != nil {
		return err
	}
	client := http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: secure, DisableKeepAlives: true},
		// Following would turn the POST into a GET, and report success for nothing.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	response, err := client.Do(request)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return errors.New("the receiver gave no answer in time")
	}
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return fmt.Errorf("the receiver answered %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	return nil
}

func signedRequest(ctx context.Context, c *config.Config, w config.Webhook, p payload) (*http.Request, error) {
	address, errURL := c.Reveal("url", w.URL)
	secret, errSecret := c.Reveal("secret", w.Secret)
	body, errBody := json.Marshal(p)
	if err := errors.Join(errURL, errSecret, errBody); err != nil {
		return nil, err
	}
	signer, err := webhooks.NewWebhook(secret)
	if err != nil || len(secret) < minSecret {
		return nil, errors.New("secret: must be at least 24 bytes in base64 (`openssl rand -base64 32` makes one)")
	}
	now := time.Now()
	signature, err := signer.Sign(p.id, now, body)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil || request.URL.Host == "" {
		return nil, errors.New("url: must look like https://example.org/hook")
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "keyward/"+version.String())
	request.Header.Set(webhooks.HeaderWebhookID, p.id)
	request.Header.Set(webhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	request.Header.Set(webhooks.HeaderWebhookSignature, signature)
	return request, nil
}
