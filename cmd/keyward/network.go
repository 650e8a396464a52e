package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/sync/replicate"
)

// networkCommands connect a new machine without a configuration file.
type networkCommands struct {
	LAN struct {
		On  lanOn  `cmd:"" help:"Serve the local network, over TLS, from the next start."`
		Off lanOff `cmd:"" help:"Serve only this machine again, from the next start."`
	} `cmd:"" name:"lan" help:"Open the server to other machines."`
	Join joinCommand `cmd:"" help:"Have this machine's gateway join a server, from its next start."`
}

type lanOn struct {
	Listen string `help:"The host and port." default:"0.0.0.0:8470" placeholder:"ADDRESS"`
}

func (c lanOn) Run(app *app) error {
	cfg, err := app.configAsWritten()
	if err != nil {
		return err
	}
	if c.Listen == "" {
		return errors.New("--listen needs a host and port, such as 0.0.0.0:8470")
	}
	if err := cfg.SaveLAN(c.Listen); err != nil {
		return err
	}
	url := server.Options{Listen: c.Listen, URL: cfg.Server.URL, AlwaysTLS: true}.BaseURL()
	_, err = fmt.Fprintf(app.stdout, "From its next start, the server is at %s.\n", url)
	return err
}

type lanOff struct{}

func (lanOff) Run(app *app) error {
	cfg, err := app.configAsWritten()
	if err != nil {
		return err
	}
	if err := cfg.SaveLAN(""); err != nil {
		return err
	}
	_, err = fmt.Fprintln(app.stdout, "From its next start, the server answers only this machine. Gateways elsewhere will not reach it.")
	return err
}

type joinCommand struct {
	Token string `arg:"" help:"The token from Settings, or from the command enroll."`
}

func (c joinCommand) Run(app *app) error {
	cfg, err := app.configAsWritten()
	if err != nil {
		return err
	}
	text := strings.TrimSpace(c.Token)
	token, err := replicate.ParseToken(text)
	if err != nil {
		return err
	}
	if err := cfg.SaveJoin(text); err != nil {
		return err
	}
	_, err = fmt.Fprintf(app.stdout, "The gateway joins %s at its next start: run `keyward gateway`, or restart its service.\n", token.URL)
	return err
}
