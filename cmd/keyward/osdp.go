package main

import (
	"github.com/keyward-project/keyward/internal/device/driver/osdp"
	"github.com/keyward-project/keyward/internal/gateway/hardware"
)

type osdpCommands struct {
	OSDP struct {
		Pair osdpPairCommand `cmd:"" help:"Give a reader a random key, and store it in its key_file. A listener on the cable can read the key, so use a short one that you can see."`
		Move osdpMoveCommand `cmd:"" help:"Give a reader the address and speed that the configuration has for it."`
	} `cmd:"" name:"osdp" help:"Set up an OSDP reader, while the gateway is stopped."`
}

type osdpPairCommand struct {
	Device  string `arg:"" help:"The reader's name in the configuration."`
	Replace bool   `help:"Go on although the key file exists: for a replaced or reset reader, or to change the key."`
}

func (c *osdpPairCommand) Run(app *app) error {
	setup, err := osdpSetup(app, c.Device)
	if err != nil {
		return err
	}
	return setup.Pair(app.ctx, c.Replace)
}

type osdpMoveCommand struct {
	Device      string `arg:"" help:"The reader's name in the configuration."`
	FromAddress int    `default:"0" help:"The address that the reader has now."`
	FromBaud    int    `default:"9600" help:"The speed that the reader has now."`
}

func (c *osdpMoveCommand) Run(app *app) error {
	setup, err := osdpSetup(app, c.Device)
	if err != nil {
		return err
	}
	return setup.Move(app.ctx, c.FromAddress, c.FromBaud)
}

func osdpSetup(app *app, name string) (osdp.Setup, error) {
	cfg, err := app.configInForce()
	if err != nil {
		return osdp.Setup{}, err
	}
	return hardware.OSDPSetup(cfg, name, app.stdout), nil
}
