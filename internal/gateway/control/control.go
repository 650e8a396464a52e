// Package control carries commands to a running gateway from its own machine,
// with no server involved.
//
// The gateway listens on a loopback port of the system's choosing, and leaves
// that address and a fresh secret in a file of its folder. So the right to
// command it is the right to read that folder.
package control

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/keyward-project/keyward/sync/report"
)

const (
	fileName   = "control.json"
	maxRequest = 4 << 10
)

// Gateway is what can be asked of a gateway.
type Gateway interface {
	Status() report.Status
	Lockdown(ctx context.Context, l Lockdown) error
	Forgive(ctx context.Context, f Forgive) error
	TrustClock(ctx context.Context, now time.Time) error
	PairKiosk(ctx context.Context, cabinet string) (Pairing, error)
	// Reload returns the changed settings that wait for a restart.
	Reload(ctx context.Context) (waiting []string, err error)
}

// Lockdown starts or lifts the lockdown of a door group or, without one, of the
// whole gateway.
type Lockdown struct {
	DoorGroup string `json:"door_group,omitempty"`
	Active    bool   `json:"active"`
}

// Forgive takes a person, or with zero everyone, off an area's count.
type Forgive struct {
	Area   string `json:"area"`
	Person int64  `json:"person,omitempty"`
}

// Pairing lets one browser become a cabinet's kiosk.
type Pairing struct {
	Code string `json:"code"`
	// Link is a path on the gateway's listener.
	Link string `json:"link"`
}

// address is the content of the file.
type address struct {
	Host   string `json:"host"`
	Secret string `json:"secret"`
}

// nothing is the request or the answer of a command that has none.
type nothing struct{}

// Listen opens the listener, announces it in dir, and returns its handler.
func Listen(ctx context.Context, dir string, g Gateway) (net.Listener, http.Handler, error) {
	listener, at, err := listenOnNewAddress(ctx, dir)
	if err != nil {
		// A disk that cannot be written is when status and lockdown are needed
		// most, so the address and the secret of the last run serve again.
		var unusable error
		if at, unusable = readAddress(dir); unusable == nil {
			listener, unusable = new(net.ListenConfig).Listen(ctx, "tcp", at.Host)
		}
		if unusable != nil {
			return nil, nil, errors.Join(err, unusable)
		}
	}

	mux := http.NewServeMux()
	mux.Handle("POST /status", answer(func(context.Context, nothing) (report.Status, error) { return g.Status(), nil }))
	mux.Handle("POST /lockdown", act(g.Lockdown))
	mux.Handle("POST /forgive", act(g.Forgive))
	mux.Handle("POST /trust-clock", act(g.TrustClock))
	mux.Handle("POST /pair-kiosk", answer(g.PairKiosk))
	mux.Handle("POST /reload", answer(func(ctx context.Context, _ nothing) ([]string, error) { return g.Reload(ctx) }))
	return listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if subtle.ConstantTimeCompare([]byte(r.Header.Get("Authorization")), []byte("Bearer "+at.Secret)) != 1 {
			http.Error(w, "the secret in "+fileName+" is not this gateway's", http.StatusUnauthorized)
			return
		}
		mux.ServeHTTP(w, r)
	}), nil
}

// listenOnNewAddress leaves the file as it was, unless it succeeds.
func listenOnNewAddress(ctx context.Context, dir string) (net.Listener, address, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, address{}, err
	}
	at, path := address{Host: listener.Addr().String(), Secret: rand.Text()}, filepath.Join(dir, fileName)
	encoded, err := json.Marshal(at)
	if err == nil {
		err = os.WriteFile(path+".new", encoded, 0o600)
	}
	if err == nil {
		err = os.Rename(path+".new", path)
	}
	if err != nil {
		return nil, address{}, errors.Join(err, listener.Close())
	}
	return listener, at, nil
}

func readAddress(dir string) (at address, _ error) {
	encoded, err := os.ReadFile(filepath.Join(dir, fileName))
	if err != nil {
		return at, fmt.Errorf("%w (run this as the gateway's user)", err)
	}
	if err := json.Unmarshal(encoded, &at); err != nil {
		return at, fmt.Errorf("%s: %w", fileName, err)
	}
	if at.Host == "" || at.Secret == "" {
		return at, fmt.Errorf("%s lacks the address or the secret", fileName)
	}
	return at, nil
}

func act[In any](do func(context.Context, In) error) http.Handler {
	return answer(func(ctx context.Context, in In) (nothing, error) { return nothing{}, do(ctx, in) })
}

func answer[In, Out any](do func(context.Context, In) (Out, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var in In
		if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest)).Decode(&in); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		out, err := do(r.Context(), in)
		if err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		_ = json.NewEncoder(w).Encode(out) // The caller has gone.
	})
}
