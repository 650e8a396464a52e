package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/internal/gateway/kiosk"
)

// localCommands act on the gateway of this machine, and need no server.
type localCommands struct {
	Local struct {
		Lockdown   localLockdown   `cmd:"" help:"Lock the gateway down."`
		Lift       localLift       `cmd:"" help:"Lift a lockdown."`
		Forgive    localForgive    `cmd:"" help:"Take people off an area's count, so that anti-passback lets them in."`
		TrustClock localTrustClock `cmd:"" help:"Vouch for this machine's clock as it is now."`
	} `cmd:"" help:"Command the gateway on this machine, with or without a server."`
	Kiosk struct {
		Pair kioskPair `cmd:"" help:"Print a one-time code that pairs a browser with a cabinet."`
	} `cmd:"" help:"Set up a cabinet's kiosk."`
	Config struct {
		Check  configCheck  `cmd:"" help:"Check the configuration file, without touching any device."`
		Reload configReload `cmd:"" help:"Have the running gateway take up changed devices, doors and cabinets."`
	} `cmd:"" help:"Work with the configuration file."`
}

// local runs a command on the gateway, and prints done if it worked.
func (a *app) local(done string, command func(control.Client) error) error {
	cfg, err := a.config()
	if err != nil {
		return err
	}
	if err := command(control.Client{Dir: cfg.GatewayDir()}); err != nil {
		return err
	}
	_, err = fmt.Fprintln(a.stdout, done)
	return err
}

type localLockdown struct {
	DoorGroup string `help:"Only the doors of this door group." placeholder:"NAME"`
}

func (c localLockdown) Run(app *app) error {
	return app.local("Locked down.", func(g control.Client) error {
		return g.Lockdown(app.ctx, control.Lockdown{DoorGroup: c.DoorGroup, Active: true})
	})
}

type localLift struct {
	DoorGroup string `help:"The lockdown of this door group, and not the whole gateway's." placeholder:"NAME"`
}

func (c localLift) Run(app *app) error {
	return app.local("Lifted.", func(g control.Client) error { return g.Lockdown(app.ctx, control.Lockdown{DoorGroup: c.DoorGroup}) })
}

type localForgive struct {
	Area   string `arg:"" help:"The area's name."`
	Person int64  `help:"Only this person." placeholder:"ID"`
}

func (c localForgive) Run(app *app) error {
	return app.local("Forgiven.", func(g control.Client) error { return g.Forgive(app.ctx, control.Forgive(c)) })
}

type localTrustClock struct{}

func (localTrustClock) Run(app *app) error {
	now := time.Now()
	return app.local("The gateway takes the time to be "+now.Format(time.RFC1123)+".", func(g control.Client) error { return g.TrustClock(app.ctx, now) })
}

type kioskPair struct {
	Cabinet string `arg:"" help:"The cabinet's name."`
}

func (c kioskPair) Run(app *app) error {
	cfg, err := app.config()
	if err != nil {
		return err
	}
	pairing, err := control.Client{Dir: cfg.GatewayDir()}.PairKiosk(app.ctx, c.Cabinet)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(app.stdout, "Within %.0f minutes, open this in the kiosk's browser:\n  http://%s%s\nor open %s on the gateway and type the code %s\n",
		kiosk.InvitationLife.Minutes(), cfg.Gateway.Listen, pairing.Link, kiosk.Path, pairing.Code)
	return err
}

type configCheck struct{}

func (configCheck) Run(app *app) error {
	cfg, err := app.configAsWritten()
	if err != nil {
		return err
	}
	inForce, err := cfg.InForce()
	if err != nil {
		// The file may be checked by a user who cannot read the gateway's folder.
		fmt.Fprintln(app.stderr, "warning: the hardware from the server could not be checked:", err)
		inForce = cfg
	}
	for _, warning := range inForce.Warnings() {
		fmt.Fprintln(app.stderr, "warning:", warning)
	}
	_, err = fmt.Fprintln(app.stdout, cfg.Summary(inForce))
	return err
}

type configReload struct{}

func (configReload) Run(app *app) error {
	return app.local("Reloaded.", func(g control.Client) error {
		waiting, err := g.Reload(app.ctx)
		if len(waiting) > 0 {
			fmt.Fprintln(app.stderr, "warning: these changes need a restart:", strings.Join(waiting, ", "))
		}
		return err
	})
}
