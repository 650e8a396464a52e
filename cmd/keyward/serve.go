package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/keyward-project/keyward/internal/app/site"
	"github.com/keyward-project/keyward/internal/version"
)

type serveCommands struct {
	Demo    demoCommand    `cmd:"" help:"Run a sample school on simulated hardware, in a temporary folder."`
	Run     runCommand     `cmd:"" help:"Run the server and the gateway together."`
	Server  serverCommand  `cmd:"" help:"Run the server."`
	Gateway gatewayCommand `cmd:"" help:"Run the gateway."`
	Version versionCommand `cmd:"" help:"Print the version."`
}

type (
	runCommand     struct{}
	serverCommand  struct{}
	gatewayCommand struct{}
	versionCommand struct{}
)

func (runCommand) Run(app *app) error     { return app.serve(site.Run) }
func (serverCommand) Run(app *app) error  { return app.serve(site.RunServer) }
func (gatewayCommand) Run(app *app) error { return app.serve(site.RunGateway) }

func (versionCommand) Run(app *app) error {
	_, err := fmt.Fprintln(app.stdout, "keyward", version.String())
	return err
}

func (a *app) serve(run func(context.Context, site.Options) error) error {
	cfg, err := a.config()
	if err != nil {
		return err
	}
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)
	return run(a.ctx, site.Options{Config: cfg, Log: a.log(), Console: a.stdout, Reload: hangups})
}
