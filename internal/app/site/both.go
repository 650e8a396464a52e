package site

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyward-project/keyward/internal/app/watchdog"
	"github.com/keyward-project/keyward/internal/gateway"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/sync/replicate"
)

// serverRetry is the wait before another try at starting the server.
const serverRetry = 2 * time.Second

var errServerDown = errors.New("the server in this process is not running: its log says why")

// Run runs a server and a gateway together until ctx ends.
//
// Doors do not depend on the server here either. If it cannot start, say
// because Postgres is away, a gateway that has a policy goes on without it while
// it is tried again. Only with nothing to serve at all is that an error.
func Run(ctx context.Context, o Options) error {
	beside := &localServer{Options: o, tried: make(chan struct{})}
	g, err := openGateway(ctx, o, &gateway.LocalServer{URL: replicate.LocalURL, NewToken: beside.token, Dial: beside.dial})
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// Only the gateway is watched: restarting for the server's sake would drop the doors.
	defer watchdog.Start(ctx, o.Log, g.Alive)()
	var running sync.WaitGroup
	running.Go(func() { g.Run(ctx) })
	err = beside.run(ctx, g)
	stop()
	running.Wait()
	return errors.Join(err, g.Close())
}

// localServer is the server as the gateway beside it reaches it.
type localServer struct {
	Options
	current atomic.Pointer[server.Server]
	// tried is closed once the first attempt to open the server has ended.
	tried chan struct{}
}

func (l *localServer) run(ctx context.Context, g *gateway.Gateway) error {
	var logged string
	tried := sync.OnceFunc(func() { close(l.tried) })
	for {
		s, err := openServer(ctx, l.Options)
		if err == nil {
			l.current.Store(s)
		}
		tried()
		if err == nil {
			err = s.Run(ctx)
			l.current.Store(nil)
		}
		switch {
		case ctx.Err() != nil:
			return nil //nolint:nilerr // An error caused by a requested shutdown is not a fault.
		case !g.HasPolicy():
			return err
		case err != nil && err.Error() != logged:
			logged = err.Error()
			l.Log.Error("the server cannot run, so the gateway goes on alone and it is tried again", "error", err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(serverRetry):
		}
	}
}

// running waits out the server's start, which is no fault to warn of.
func (l *localServer) running(ctx context.Context) (*server.Server, error) {
	select {
	case <-l.tried:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if s := l.current.Load(); s != nil {
		return s, nil
	}
	return nil, errServerDown
}

func (l *localServer) token(ctx context.Context) (string, error) {
	s, err := l.running(ctx)
	if err != nil {
		return "", err
	}
	return s.EnrollLocal(ctx, l.Config.Gateway.Name)
}

func (l *localServer) dial(ctx context.Context, network, address string) (net.Conn, error) {
	s, err := l.running(ctx)
	if err != nil {
		return nil, err
	}
	conn, err := s.Dial(ctx, network, address)
	if err != nil || l.Wire == nil {
		return conn, err
	}
	return l.Wire(conn)
}
