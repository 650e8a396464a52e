package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"
	"syscall"
	"time"

	"github.com/keyward-project/keyward/sync/report"
)

const requestTimeout = 15 * time.Second

// ErrNotRunning means that no gateway answers for the folder.
var ErrNotRunning = errors.New("no gateway is running")

// Client commands the gateway whose folder it names.
type Client struct{ Dir string }

// Status returns the gateway's hardware and health.
func (c Client) Status(ctx context.Context) (report.Status, error) {
	return call[report.Status](ctx, c, "/status", nothing{})
}

// Lockdown starts or lifts a lockdown.
func (c Client) Lockdown(ctx context.Context, l Lockdown) error {
	_, err := call[nothing](ctx, c, "/lockdown", l)
	return err
}

// Forgive corrects an area's count.
func (c Client) Forgive(ctx context.Context, f Forgive) error {
	_, err := call[nothing](ctx, c, "/forgive", f)
	return err
}

// TrustClock vouches for the time.
func (c Client) TrustClock(ctx context.Context, now time.Time) error {
	_, err := call[nothing](ctx, c, "/trust-clock", now)
	return err
}

// PairKiosk makes a pairing code for a cabinet's kiosk.
func (c Client) PairKiosk(ctx context.Context, cabinet string) (Pairing, error) {
	return call[Pairing](ctx, c, "/pair-kiosk", cabinet)
}

// Reload has the gateway read its configuration again. It returns the changed
// settings that wait for a restart.
func (c Client) Reload(ctx context.Context) (waiting []string, err error) {
	return call[[]string](ctx, c, "/reload", nothing{})
}

func call[Out, In any](ctx context.Context, c Client, path string, in In) (out Out, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	body, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	response, err := c.post(ctx, path, body)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ECONNREFUSED) {
		return out, fmt.Errorf("%w on %s", ErrNotRunning, c.Dir)
	}
	if err != nil {
		return out, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		cause, _ := io.ReadAll(io.LimitReader(response.Body, maxRequest))
		return out, errors.New(strings.TrimSpace(string(cause)))
	}
	return out, json.NewDecoder(response.Body).Decode(&out)
}

func (c Client) post(ctx context.Context, path string, body []byte) (*http.Response, error) {
	at, err := readAddress(c.Dir)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+at.Host+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+at.Secret)
	request.Close = true
	return http.DefaultClient.Do(request)
}
