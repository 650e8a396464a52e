package server

import (
	"context"
	"time"
)

// Expose has a server that listens on loopback act as it would on every
// address, with now as the clock of its certificates.
func (s *Server) Expose(ctx context.Context, now func() time.Time) (err error) {
	s.options.Listen, s.options.URL = "0.0.0.0:8470", "https://"+s.Addr()
	s.tls, err = tlsConfig(ctx, s.store, s.options, now)
	return err
}
