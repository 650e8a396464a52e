// Package server runs Keyward's server: one listener for the gateways' sync,
// metrics and health, and whatever else is mounted on it. All its state is in
// the store, so several servers can share one Postgres.
package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/errgroup"

	"github.com/keyward-project/keyward/internal/dirlock"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/replicate"
)

// shutdownGrace is how long requests in progress get to finish.
const shutdownGrace = 5 * time.Second

// Server is an open database and a listener. Mount and Go are for the time
// between [New] and [Server.Run].
type Server struct {
	options  Options
	log      *slog.Logger
	lock     *dirlock.Lock
	store    *store.Store
	listener net.Listener
	local    *pipeListener
	tls      *tls.Config // nil for plain HTTP
	mux      *http.ServeMux
	metrics  *metrics
	tasks    []func(context.Context)
	stopping chan struct{}
	closed   sync.Once
}

// New locks the server's folder, opens its database and starts listening.
// Connections wait until [Server.Run].
func New(ctx context.Context, options Options) (*Server, error) {
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	s := &Server{
		options: options, log: options.Log,
		local: newPipeListener(), mux: http.NewServeMux(), stopping: make(chan struct{}),
	}
	if err := s.open(ctx); err != nil {
		s.Close()
		return nil, err
	}
	s.metrics = newMetrics(s.store, options.Dir, s.log)
	gateways := replicate.NewHandler(s.store, s.log)
	gateways.UseClock(options.clock())
	s.mux.Handle(replicate.Prefix, s.metrics.count("sync", gateways))
	s.mux.Handle("GET /metrics", withDeadlines(s.metrics.handler()))
	s.mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	s.mux.HandleFunc("GET /readyz", s.ready)
	s.tasks = append(s.tasks, gateways.Run, s.store.KeepPolicyLoaded, s.periodic("finish imports", 10*time.Second, s.store.FinishImports),
		s.periodic("report leavers' keys", 5*time.Second, s.reportLeavers),
		s.periodic("report overdue keys", time.Second, s.reportOverdue), s.periodic("remove old requests and events", time.Hour, s.pruneOld))
	return s, nil
}

func (s *Server) open(ctx context.Context) (err error) {
	if s.lock, err = dirlock.Take(s.options.Dir); err != nil {
		return fmt.Errorf("server: %w", err)
	}
	if s.store, err = store.Open(ctx, s.options.Store()); err != nil {
		return err
	}
	if s.tls, err = tlsConfig(ctx, s.store, s.options, time.Now); err != nil {
		return err
	}
	var config net.ListenConfig
	if s.listener, err = config.Listen(ctx, "tcp", s.options.Listen); err != nil {
		return fmt.Errorf("server: %w (stop whatever has the port, or change server.listen)", err)
	}
	host, _, _ := net.SplitHostPort(s.options.Listen) // both have just been listened on
	_, port, _ := net.SplitHostPort(s.Addr())
	s.options.Listen = net.JoinHostPort(host, port)
	return nil
}

// Store returns the server's database.
func (s *Server) Store() *store.Store { return s.store }

// Metrics returns the registry behind /metrics.
func (s *Server) Metrics() prometheus.Registerer { return s.metrics.registry }

// Addr returns the host and port on which the server listens.
func (s *Server) Addr() string { return s.listener.Addr().String() }

// URL returns the server's address for gateways and browsers.
func (s *Server) URL() string { return s.options.BaseURL() }

// Mount serves a [http.ServeMux] pattern with a handler; "/" takes all that the
// server does not serve itself. A request has five minutes and 1 GiB. A handler
// may set lower limits, and one that streams renews its write deadline with
// [http.ResponseController] and ends at [Server.Stopping].
func (s *Server) Mount(pattern string, handler http.Handler) {
	s.mux.Handle(pattern, s.metrics.count("app", withDeadlines(handler)))
}

// Go runs a task beside the server. It must return soon after its context ends.
func (s *Server) Go(task func(context.Context)) { s.tasks = append(s.tasks, task) }

// Stopping is closed when the shutdown begins.
func (s *Server) Stopping() <-chan struct{} { return s.stopping }

// Run serves until ctx ends, lets requests in progress finish, and closes the server.
func (s *Server) Run(ctx context.Context) error {
	defer s.Close()
	web := &http.Server{
		Handler: s.logPanics(s.mux),
		// Bodies and answers have deadlines by route, because a long poll outlasts any that would suit the rest.
		ReadHeaderTimeout: 20 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ConnState: trackState,
		// An upload that waits unread must leave room for its connection's other requests.
		HTTP2: &http.HTTP2Config{MaxReadFrameSize: 16 << 10, MaxReceiveBufferPerConnection: 1 << 20, MaxReceiveBufferPerStream: 256 << 10},
		// Every port scan and distrustful browser is a failed handshake.
		ErrorLog: slog.NewLogLogger(s.log.Handler(), slog.LevelDebug),
	}
	group, ctx := errgroup.WithContext(ctx)
	for _, task := range s.tasks {
		group.Go(func() error { task(ctx); return nil })
	}
	group.Go(func() error { return unlessClosed(web.Serve(s.local)) })
	group.Go(func() error {
		limited := &limitedListener{Listener: s.listener}
		if s.tls != nil {
			return unlessClosed(web.Serve(tls.NewListener(limited, s.tls)))
		}
		return unlessClosed(web.Serve(limited))
	})
	group.Go(func() error { s.serveSocket(ctx, web); return nil })
	s.log.Info("server is listening", "address", s.Addr(), "url", s.URL())

	<-ctx.Done()
	close(s.stopping)
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
	defer cancel()
	if web.Shutdown(grace) != nil {
		web.Close()
	}
	return group.Wait()
}

func unlessClosed(err error) error {
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return fmt.Errorf("server: %w", err)
}

// Close releases a server that is not running. It may be called more than once.
func (s *Server) Close() {
	s.closed.Do(func() {
		s.local.Close()
		if s.listener != nil {
			s.listener.Close()
		}
		if s.store != nil {
			s.store.Close()
		}
		if s.lock != nil {
			_ = s.lock.Release() // at the latest, it ends with the process
		}
	})
}
