package server

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
)

// renewEvery is how often the server looks for a newer certificate.
const renewEvery = time.Minute

// tlsConfig returns nil when the server is to speak plain HTTP.
func tlsConfig(ctx context.Context, db *store.Store, options Options, now func() time.Time) (*tls.Config, error) {
	r := &renewer{log: options.Log, now: now}
	switch {
	case options.TLSCert != "":
		r.load = func(context.Context) (tls.Certificate, error) { return loadConfiguredCertificate(options) }
	case options.ownTLS():
		r.load = func(ctx context.Context) (tls.Certificate, error) {
			return loadOwnCertificate(ctx, db, certificateNames(options), now().Truncate(certificateTerm))
		}
	default:
		return nil, nil
	}
	first, err := r.load(ctx)
	if err != nil {
		return nil, err
	}
	r.current, r.checked = &first, now()
	return &tls.Config{
		MinVersion: tls.VersionTLS12, NextProtos: []string{"h2", "http/1.1"},
		GetCertificate: func(hello *tls.ClientHelloInfo) (*tls.Certificate, error) { return r.get(hello.Context()), nil },
	}, nil
}

// Fingerprint returns the SHA-256 of the server's own certificate, as a browser shows
// it beside its warning. It is empty if the server does not use one of its own.
func (s *Server) Fingerprint(ctx context.Context) (string, error) {
	if !s.options.ownTLS() {
		return "", nil
	}
	own, err := loadOwnCertificate(ctx, s.store, certificateNames(s.options), time.Now().Truncate(certificateTerm))
	if err != nil {
		return "", err
	}
	return strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(own.Certificate[0])), " ", ":"), nil
}

func loadConfiguredCertificate(options Options) (tls.Certificate, error) {
	given, err := tls.LoadX509KeyPair(options.TLSCert, options.TLSKey)
	if err != nil {
		return given, fmt.Errorf("server.tls_cert and server.tls_key: %w (they are a PEM chain and its key)", err)
	}
	return given, nil
}

func certificateNames(options Options) []string {
	names := hostNames()
	if address, err := url.Parse(options.URL); err == nil {
		names = append(names, address.Hostname())
	}
	if host, _, err := net.SplitHostPort(options.Listen); err == nil {
		names = append(names, host)
	}
	return names
}

// renewer serves a certificate, and swaps it when load gives another.
type renewer struct {
	load func(context.Context) (tls.Certificate, error)
	log  *slog.Logger
	now  func() time.Time

	mu      sync.Mutex // guards the rest
	current *tls.Certificate
	checked time.Time
}

func (r *renewer) get(ctx context.Context) *tls.Certificate {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.now().Sub(r.checked) >= renewEvery {
		ctx, cancel := context.WithTimeout(ctx, checkTime)
		defer cancel()
		if fresh, err := r.load(ctx); err != nil {
			r.log.Warn("the certificate in use stays", "error", err)
		} else {
			r.current = &fresh
		}
		r.checked = r.now()
	}
	return r.current
}
