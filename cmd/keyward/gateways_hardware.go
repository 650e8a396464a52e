package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/keyward-project/keyward/internal/cli/output"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// verdictWait is how long a command waits for a gateway that is online, unless told.
const verdictWait = 5 * time.Second

type gatewayHardwareCommands struct {
	Configure gatewaysConfigureCommand `cmd:"" help:"Set a gateway's devices and wiring from a file. Exit 1 if the gateway refuses them."`
	Hardware  gatewaysHardwareCommand  `cmd:"" help:"Print a gateway's hardware as a file for configure, under what the gateway has made of it."`
	History   gatewaysHistoryCommand   `cmd:"" help:"List the versions of a gateway's hardware."`
	Rollback  gatewaysRollbackCommand  `cmd:"" help:"Give a gateway an earlier version of its hardware."`
	Adopt     gatewaysAdoptCommand     `cmd:"" help:"Make the server's copy of a gateway's file the hardware that the server sets."`
	Replace   gatewaysReplaceCommand   `cmd:"" help:"Print a join token with which a new machine gets a gateway's name and hardware, and list the keys that it needs."`
}

// hardwareFlags belong to the commands that change a gateway's hardware.
type hardwareFlags struct {
	IfVersion etag.Tag       `help:"Refuse unless the hardware still has this version, as gateways hardware printed it." placeholder:"VERSION"`
	Wait      *time.Duration `help:"Wait up to this long, and exit 1 unless the gateway has taken it (default: 5s if it is online, and exit 0 while it is pending)." placeholder:"DURATION"`
}

// change makes a change, and says what the gateway has made of it.
func (f hardwareFlags) change(app *app, change func(console) (admin.Hardware, error)) error {
	return app.withConsole(false, func(o console) error {
		h, err := change(o)
		if err != nil {
			return err
		}
		deadline := time.Now().Add(*cmp.Or(f.Wait, new(verdictWait)))
		for h.State == admin.HardwarePending && (h.Online || f.Wait != nil) && time.Now().Before(deadline) {
			select {
			case <-app.ctx.Done():
				return fmt.Errorf("%w (version %d is stored)", app.ctx.Err(), h.Number)
			case <-time.After(confirmationPoll):
			}
			if h, err = o.admin.Hardware(app.ctx, o.who, h.Gateway); err != nil {
				return err
			}
		}
		if err := o.Lines("", output.HardwareVerdict(h)); err != nil {
			return err
		}
		if taken := h.State == admin.HardwareApplied || h.State == admin.HardwareStandby; h.State == admin.HardwareRefused || !taken && f.Wait != nil {
			return errNo
		}
		return nil
	})
}

type gatewaysConfigureCommand struct {
	Name string `arg:"" help:"The gateway's name."`
	File string `arg:"" help:"A file with devices, doors, cabinets and the rest of the wiring, as under gateway in the configuration."`
	hardwareFlags
}

func (c *gatewaysConfigureCommand) Run(app *app) error {
	file, err := os.Open(c.File)
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, config.MaxHardwareBytes+1))
	if err != nil {
		return err
	}
	set, err := config.ParseHardware(c.File, text)
	if err != nil {
		return err
	}
	return c.change(app, func(o console) (admin.Hardware, error) {
		return o.admin.SetHardware(app.ctx, o.who, c.Name, set, c.IfVersion)
	})
}

type gatewaysRollbackCommand struct {
	Name   string `arg:"" help:"The gateway's name."`
	Number int64  `arg:"" optional:"" help:"The version to go back to (default: the last before the latest that the gateway took)."`
	hardwareFlags
}

func (c *gatewaysRollbackCommand) Run(app *app) error {
	return c.change(app, func(o console) (admin.Hardware, error) {
		return o.admin.RollBackHardware(app.ctx, o.who, c.Name, c.Number, c.IfVersion)
	})
}

type gatewaysAdoptCommand struct {
	Name string `arg:"" help:"The gateway's name."`
	hardwareFlags
}

func (c *gatewaysAdoptCommand) Run(app *app) error {
	return c.change(app, func(o console) (admin.Hardware, error) {
		return o.admin.AdoptHardware(app.ctx, o.who, c.Name, c.IfVersion)
	})
}

type gatewaysHardwareCommand struct {
	Name   string `arg:"" help:"The gateway's name."`
	Number int64  `help:"Print this earlier version." placeholder:"N" xor:"which"`
	Copy   bool   `help:"Print the server's copy of the gateway's own file." xor:"which"`
	JSON   bool   `help:"Print the state as JSON, without the file." xor:"which"`
}

func (c *gatewaysHardwareCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		h, err := o.admin.Hardware(app.ctx, o.who, c.Name)
		switch {
		case err != nil:
			return err
		case c.JSON:
			return json.NewEncoder(o.Out).Encode(h)
		case c.Number != 0:
			return c.printEarlier(app, o)
		case c.Copy && h.Copy == nil:
			return fmt.Errorf("gateway %q has sent no copy of a file with devices", c.Name)
		case c.Copy:
			return o.HardwareFile(h.Copy)
		case h.Number == 0:
			return o.Lines("# ", output.HardwareVerdict(h))
		}
		return o.HardwareFile(h.Set, append(output.HardwareVerdict(h), "For --if-version: "+string(h.Version))...)
	})
}

func (c *gatewaysHardwareCommand) printEarlier(app *app, o console) error {
	history, err := o.admin.HardwareHistory(app.ctx, o.who, c.Name)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(history, func(v admin.HardwareVersion) bool { return v.Number == c.Number })
	if i < 0 {
		return fmt.Errorf("the hardware of gateway %q has no version %d (`keyward gateways history` lists them)", c.Name, c.Number)
	}
	return o.HardwareFile(history[i].Set)
}

type gatewaysHistoryCommand struct {
	Name string `arg:"" help:"The gateway's name."`
	jsonLines
}

func (c *gatewaysHistoryCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		history, err := o.admin.HardwareHistory(app.ctx, o.who, c.Name)
		if err != nil {
			return err
		}
		return o.HardwareHistory(history)
	})
}

type gatewaysReplaceCommand struct {
	Name string `arg:"" help:"The gateway's name."`
}

// Run prints the token alone on standard output, as enroll does.
func (c *gatewaysReplaceCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		r, err := o.admin.ReplaceGateway(app.ctx, o.who, c.Name)
		if err != nil {
			return err
		}
		if err := (output.Printer{Out: app.stderr}).Lines("", output.ReplacementSteps(r)); err != nil {
			return err
		}
		return o.Line("%s", r.Token)
	})
}
