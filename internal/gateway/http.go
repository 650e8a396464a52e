package gateway

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/internal/gateway/kiosk"
)

const (
	// listenRetry is the wait before another try at an address that is not up yet.
	listenRetry    = 2 * time.Second
	maxConnections = 128
)

// serve answers on the public listener and the control listener until ctx ends.
// Neither is needed to open a door, so a fault here stops nothing else.
func (g *Gateway) serve(ctx context.Context) {
	var servers sync.WaitGroup
	servers.Go(func() {
		g.keepListening(ctx, "gateway.listen", func() (net.Listener, http.Handler, error) {
			listener, err := new(net.ListenConfig).Listen(ctx, "tcp", g.config.Gateway.Listen)
			return listener, g.routes(), err
		})
	})
	servers.Go(func() {
		g.keepListening(ctx, "local commands", func() (net.Listener, http.Handler, error) {
			return control.Listen(ctx, g.config.GatewayDir(), controlAdapter{g})
		})
	})
	servers.Wait()
}

func (g *Gateway) keepListening(ctx context.Context, what string, listen func() (net.Listener, http.Handler, error)) {
	for first := true; ; first = false {
		listener, handler, err := listen()
		if err == nil {
			err = g.serveOn(ctx, listener, handler)
		}
		if ctx.Err() != nil {
			return
		}
		if first {
			g.log.Error("cannot listen, and will keep trying", "for", what, "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(listenRetry):
		}
	}
}

func (g *Gateway) serveOn(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{
		Handler: handler, BaseContext: func(net.Listener) context.Context { return ctx },
		ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(g.log.Handler(), slog.LevelDebug),
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	// The cap keeps a flood of connections from taking the devices' descriptors.
	return server.Serve(netutil.LimitListener(listener, maxConnections))
}

func (g *Gateway) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(g.metrics.registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4}))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		// An empty turn shows that the gateway is not stuck.
		g.runTurn(func(*turn) {})
		_, _ = io.WriteString(w, "ok\n")
	})
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := g.Ready(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_, _ = io.WriteString(w, "ready\n")
	})
	mux.Handle(kiosk.Path, g.kiosk)
	return mux
}

// Ready returns nil once the gateway can grant: it has a policy and a disk.
func (g *Gateway) Ready() (err error) {
	g.runTurn(func(t *turn) {
		if unfit := t.cannotGrant(); unfit.Code != "" {
			err = fmt.Errorf("not ready: %s", unfit.Code)
		}
	})
	return err
}
