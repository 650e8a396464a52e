// Package site puts a server, a gateway or both together from a configuration,
// and runs them.
package site

import (
	"context"
	"io"
	"log/slog"
	"net"
	"os"

	"github.com/keyward-project/keyward/api"
	"github.com/keyward-project/keyward/internal/app/watchdog"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/gateway"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/panel"
	"github.com/keyward-project/keyward/internal/version"
	"github.com/keyward-project/keyward/sync/event"
)

// Options configure either part.
type Options struct {
	Config *config.Config
	Log    *slog.Logger
	// Console receives what is meant for the person who started the process, and
	// not for a log.
	Console io.Writer
	// Reload has the gateway read its configuration again. It may be nil.
	Reload <-chan os.Signal

	// DevDir is as in [gateway.Options].
	DevDir string

	// The rest is for the demo, and may be nil.

	// Prepare is given the server before it runs.
	Prepare func(context.Context, *server.Server) error
	// Saved is shown each of the gateway's events once it is on disk.
	Saved func(event.Event)
	// Wire is given each new connection from the gateway to the server beside it.
	Wire func(net.Conn) (net.Conn, error)
	// Rig is the hardware that the web app's panel works.
	Rig panel.Hardware
	// Visits lets a link sign a visitor in.
	Visits bool
}

// RunServer runs a server until ctx ends.
func RunServer(ctx context.Context, o Options) error {
	s, err := openServer(ctx, o)
	if err != nil {
		return err
	}
	saveLastGood(o)
	raiseConfigFault(o, s)
	defer watchdog.Start(ctx, o.Log, s.Alive)()
	return s.Run(ctx)
}

// RunGateway runs a gateway until ctx ends.
func RunGateway(ctx context.Context, o Options) error {
	defer tuneGC()()
	g, err := openGateway(ctx, o, nil)
	if err != nil {
		return err
	}
	defer watchdog.Start(ctx, o.Log, g.Alive)()
	g.Run(ctx)
	return g.Close()
}

func openServer(ctx context.Context, o Options) (*server.Server, error) {
	options, err := server.Configured(o.Config, o.Log)
	if err != nil {
		return nil, err
	}
	s, err := server.New(ctx, options)
	if err != nil {
		return nil, err
	}
	for _, add := range []func(context.Context, Options, *server.Server) error{addNotifier, addBackups, addHomeAssistant} {
		if err := add(ctx, o, s); err != nil {
			s.Close()
			return nil, err
		}
	}
	if err := api.Mount(ctx, s, api.Options{Config: o.Config, Log: o.Log, Console: o.Console, Rig: o.Rig, Visits: o.Visits}); err != nil {
		s.Close()
		return nil, err
	}
	if o.Prepare != nil {
		if err := o.Prepare(ctx, s); err != nil {
			s.Close()
			return nil, err
		}
	}
	return s, nil
}

func openGateway(ctx context.Context, o Options, beside *gateway.LocalServer) (*gateway.Gateway, error) {
	g, err := gateway.Open(ctx, gateway.Options{
		Config: o.Config, Log: o.Log, Version: version.String(), Saved: o.Saved, Reload: o.Reload,
		Beside: beside, DevDir: o.DevDir, DialLocal: dialLocalServer(o.Config),
	})
	if err != nil {
		return nil, err
	}
	saveLastGood(o)
	for _, warning := range o.Config.Warnings() {
		o.Log.Warn(warning.Error())
	}
	return g, nil
}
