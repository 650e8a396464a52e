package site

import (
	"context"
	"fmt"
	"net"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server"
)

// dialLocalServer returns the way by which a gateway that enrolled under
// `keyward run` reaches that server once each has a process of its own.
func dialLocalServer(c *config.Config) func(context.Context, string, string) (net.Conn, error) {
	return func(ctx context.Context, _, _ string) (net.Conn, error) {
		conn, err := server.DialSocket(ctx, c.ServerDir())
		if err != nil {
			return nil, fmt.Errorf("%w (this gateway enrolled under `keyward run`: start `keyward server` with the same data folder or, "+
				"if the server has moved, run `keyward enroll %q` there, put the token in gateway.join, and restart the gateway)", err, c.Gateway.Name)
		}
		return conn, nil
	}
}
