package server

import (
	"context"
	"net"
	"net/http"
	"os"
	"path/filepath"
)

// socketFile is in the server's folder, which only its own user can enter.
const socketFile = "sync.sock"

// DialSocket connects in plain HTTP to the server that runs on the folder dir.
// It is for a gateway from [Server.EnrollLocal] that has moved to a process of
// its own, and knows neither the server's address nor its certificate.
func DialSocket(ctx context.Context, dir string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "unix", filepath.Join(dir, socketFile))
}

// serveSocket answers [DialSocket] until web is shut down. Few sites need that,
// so a failure stops nothing else.
func (s *Server) serveSocket(ctx context.Context, web *http.Server) {
	path := filepath.Join(s.options.Dir, socketFile)
	_ = os.Remove(path) // The folder is locked, so any socket is left from a crash.
	listener, err := new(net.ListenConfig).Listen(ctx, "unix", path)
	if err == nil {
		err = unlessClosed(web.Serve(listener))
	}
	if err != nil {
		s.log.Info("a separate gateway on this machine needs a join token, because there is no local socket", "error", err)
	}
}
