package main

import (
	"encoding/json"
	"fmt"

	"github.com/alecthomas/kong"

	"github.com/keyward-project/keyward/internal/cli/completion"
	"github.com/keyward-project/keyward/internal/cli/status"
)

type operateCommands struct {
	Status        statusCommand        `cmd:"" help:"Say what is wrong on this machine, and what to do. Exit 0 if nothing is, 1 if something is."`
	Notifications notificationCommands `cmd:"" help:"Set and try where events are sent."`
	Completion    completionCommand    `cmd:"" help:"Print the completion script for bash, zsh or fish."`
	Complete      completeCommand      `cmd:"" hidden:"" help:"Answer a completion script."`
}

type statusCommand struct {
	JSON bool `help:"Print a line of JSON for each of server and gateway."`
}

func (c statusCommand) Run(app *app) error {
	cfg, err := app.config()
	if err != nil {
		return err
	}
	parts, err := status.Check(app.ctx, cfg)
	if err != nil {
		return err
	}
	if err := c.print(app, parts); err != nil || status.Healthy(parts) {
		return err
	}
	return errNo
}

func (c statusCommand) print(app *app, parts []status.Part) error {
	if !c.JSON {
		return status.Write(app.stdout, parts)
	}
	for _, part := range parts {
		if err := json.NewEncoder(app.stdout).Encode(part); err != nil {
			return err
		}
	}
	return nil
}

type completionCommand struct {
	Shell string `arg:"" enum:"bash,zsh,fish" help:"One of bash, zsh and fish."`
}

func (c completionCommand) Run(app *app) error {
	script, err := completion.Script(c.Shell)
	if err != nil {
		return err
	}
	_, err = app.stdout.Write(script)
	return err
}

type completeCommand struct {
	Words []string `arg:"" optional:"" help:"The command line so far."`
}

func (c completeCommand) Run(app *app, parsed *kong.Context) error {
	for _, candidate := range completion.Candidates(parsed.Model.Node, c.Words) {
		if _, err := fmt.Fprintln(app.stdout, candidate); err != nil {
			return err
		}
	}
	return nil
}
