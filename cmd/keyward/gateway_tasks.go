package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/keyward-project/keyward/internal/cli/installer"
	"github.com/keyward-project/keyward/internal/server/task"
	"github.com/keyward-project/keyward/sync/report"
)

// gatewayTaskCommands ask a running gateway, through the server's database.
type gatewayTaskCommands struct {
	Ports   gatewaysPortsCommand   `cmd:"" help:"List a running gateway's adapters."`
	Probe   gatewaysProbeCommand   `cmd:"" help:"Find what answers on a running gateway's free ports. Exit 1 if nothing does."`
	Pair    gatewaysPairCommand    `cmd:"" help:"Give an OSDP reader a key, which stays on its gateway. The other devices on its port pause meanwhile."`
	Watch   gatewaysWatchCommand   `cmd:"" help:"Show what a running gateway's devices read and sense, for ten minutes."`
	Log     gatewaysLogCommand     `cmd:"" help:"Print a running gateway's recent log."`
	Support gatewaysSupportCommand `cmd:"" help:"Write a running gateway's support bundle, which holds no secrets."`
}

type namedGateway struct {
	Name string `arg:"" help:"The gateway's name."`
}

// follow starts a task, and shows its result so far whenever that may have changed.
// An interrupt stops the task, and is no failure.
func (g namedGateway) follow(app *app, order report.Task, show func(console, report.TaskResult) error) error {
	return app.withConsole(false, func(o console) error {
		tasks := task.New(o.Store)
		started, err := tasks.Start(app.ctx, o.who, g.Name, order)
		if err != nil {
			return err
		}
		for t, failure := range tasks.Follow(app.ctx, o.who, started.ID) {
			if err = failure; err == nil {
				err = errors.Join(show(o, t.Result), t.Err())
			}
			if err != nil {
				break
			}
		}
		if app.ctx.Err() != nil {
			err = nil
		}
		return errors.Join(err, tasks.Stop(context.WithoutCancel(app.ctx), o.who, started.ID))
	})
}

// do is [namedGateway.follow] for a task that has one result.
func (g namedGateway) do(app *app, order report.Task, show func(console, report.TaskResult) error) error {
	return app.withConsole(false, func(o console) error {
		result, err := task.New(o.Store).Do(app.ctx, o.who, g.Name, order)
		if err != nil {
			return err
		}
		return show(o, result)
	})
}

type gatewaysPortsCommand struct{ namedGateway }

func (c *gatewaysPortsCommand) Run(app *app) error {
	return c.do(app, report.Task{Kind: report.ListAdapters}, func(_ console, r report.TaskResult) error {
		return installer.PrintAdapters(app.stdout, r.Adapters)
	})
}

type gatewaysProbeCommand struct {
	namedGateway
	Port        string `arg:"" optional:"" help:"A device path, or tcp://host:port (default: every free serial adapter)."`
	Driver      string `help:"Look only for this driver's devices."`
	Baud        int    `help:"Use this speed, in place of each kind of device's usual one."`
	LastAddress int    `default:"15" help:"The highest address to try."`
}

func (c *gatewaysProbeCommand) Run(app *app) error {
	printer := installer.SearchPrinter{Out: app.stdout, Progress: app.stderr}
	order := report.Task{Kind: report.FindDevices, Port: c.Port, Driver: c.Driver, Baud: c.Baud, LastAddress: c.LastAddress}
	err := c.follow(app, order, func(_ console, r report.TaskResult) error { return printer.Print(r.Searches) })
	if err == nil && printer.Found == 0 {
		return errNo
	}
	return err
}

type gatewaysPairCommand struct {
	namedGateway
	osdpPairCommand
}

func (c *gatewaysPairCommand) Run(app *app) error {
	return c.do(app, report.Task{Kind: report.PairReader, Device: c.Device, Replace: c.Replace}, func(o console, r report.TaskResult) error {
		return o.Line("%s", r.Paired)
	})
}

type gatewaysWatchCommand struct {
	namedGateway
	Device string `arg:"" optional:"" help:"One of its devices (default: all)."`
}

func (c *gatewaysWatchCommand) Run(app *app) error {
	var printed int
	return c.follow(app, report.Task{Kind: report.WatchDevices, Device: c.Device}, func(o console, result report.TaskResult) error {
		for _, r := range result.Readings {
			if r.Number <= printed {
				continue
			}
			printed, r.Time = r.Number, r.Time.In(o.Policy.Location())
			if err := installer.PrintReading(app.stdout, r, 0); err != nil {
				return err
			}
		}
		return nil
	})
}

type gatewaysLogCommand struct{ namedGateway }

func (c *gatewaysLogCommand) Run(app *app) error {
	return c.do(app, report.Task{Kind: report.ReadLog}, func(o console, r report.TaskResult) error {
		for _, line := range r.Log {
			if err := o.Line("%s", line); err != nil {
				return err
			}
		}
		return nil
	})
}

type gatewaysSupportCommand struct {
	namedGateway
	File string `arg:"" optional:"" help:"A zip file that does not exist yet (default: one named after the time)."`
}

func (c *gatewaysSupportCommand) Run(app *app) error {
	if c.File == "" {
		c.File = task.BundleName(time.Now())
	}
	return app.withConsole(false, func(o console) error {
		var bundle bytes.Buffer
		if err := task.New(o.Store).WriteBundle(app.ctx, o.who, c.Name, &bundle); err != nil {
			return err
		}
		file, err := os.OpenFile(c.File, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return fmt.Errorf("write the bundle: %w", err)
		}
		_, err = bundle.WriteTo(file)
		if err := errors.Join(err, file.Close()); err != nil {
			return fmt.Errorf("write the bundle: %w", err)
		}
		return o.Line("Wrote %s. Its README.txt says what it holds.", c.File)
	})
}
