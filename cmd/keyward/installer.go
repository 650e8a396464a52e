package main

import (
	"time"

	"github.com/keyward-project/keyward/internal/cli/installer"
	"github.com/keyward-project/keyward/internal/config"
)

type installerCommands struct {
	Ports portsCommand `cmd:"" help:"List the serial adapters by their stable names."`
	Probe probeCommand `cmd:"" help:"Find what answers on a serial port, without unlocking anything. Exit 1 if nothing does."`
	Watch watchCommand `cmd:"" help:"Show what devices read and sense, while the gateway is stopped."`
}

type portsCommand struct{}

func (*portsCommand) Run(app *app) error {
	// Adapters are worth listing even while the file is half written.
	cfg, err := app.configInForce()
	if err != nil {
		app.log().Warn("cannot tell which devices use the ports", "error", err)
		cfg = &config.Config{}
	}
	return installer.ListPorts(app.stdout, "/dev", cfg)
}

type probeCommand struct {
	Port        string        `arg:"" help:"A device path, or tcp://host:port."`
	Driver      string        `help:"Look only for this driver's devices."`
	Baud        int           `help:"Use this speed, in place of each kind of device's usual one."`
	LastAddress int           `default:"15" help:"The highest address to try."`
	Timeout     time.Duration `default:"200ms" help:"How long to wait at each address."`
	Listen      time.Duration `default:"5s" help:"How long to wait for a card at a reader that cannot be asked."`
}

func (c *probeCommand) Run(app *app) error {
	found, err := installer.Probe(*c).Run(app.ctx, app.stdout, app.stderr)
	if err == nil && found == 0 {
		return errNo
	}
	return err
}

type watchCommand struct {
	Devices []string          `arg:"" optional:"" help:"Devices of the configuration (default: all)."`
	Driver  string            `help:"Watch one device with this driver, in place of the configured ones."`
	Port    string            `help:"That device's serial port."`
	Set     map[string]string `placeholder:"KEY=VALUE" mapsep:"none" help:"Another of its settings, such as address=1. May be repeated."`
	Digits  bool              `help:"Show the digits typed on keypads, which may be someone's PIN."`
}

func (c *watchCommand) Run(app *app) error {
	cfg, err := app.configInForce()
	if err != nil {
		return err
	}
	return installer.Watch(*c).Run(app.ctx, cfg, app.stdout, app.log())
}
