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
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, nil, err
	}
	at := address{Host: listener.Addr().String(), Secret: rand.Text()}
	encoded, err := json.Marshal(at)
	if err == nil {
		err = os.WriteFile(filepath.Join(dir, fileName), encoded, 0o600)
	}
	if err != nil {
		return nil, nil, errors.Join(err, listener.Close())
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
