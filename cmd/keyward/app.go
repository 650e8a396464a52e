package main

import (
	"context"
	"fmt"
	"io"
	"log/slog"

	"github.com/keyward-project/keyward/internal/config"
)

// app is what every command is given.
type app struct {
	// ctx ends at the first interrupt.
	ctx            context.Context
	stdin          io.Reader
	stdout, stderr io.Writer
	configPath     string
	warnedOfConfig bool
}

// config returns the configuration or, with a warning, the last good one. A typo
// must stop neither the doors nor a lockdown.
func (a *app) config() (*config.Config, error) {
	cfg, err := config.LoadOrLastGood(a.configPath)
	if err == nil && cfg.Fault != nil && !a.warnedOfConfig {
		a.warnedOfConfig = true
		fmt.Fprintln(a.stderr, "warning:", config.FaultProblem(cfg.Fault))
	}
	return cfg, err
}

// configAsWritten is for a command that tries what the file says, and would
// mislead by trying an older one.
func (a *app) configAsWritten() (*config.Config, error) { return config.Load(a.configPath) }

// configInForce is [app.configAsWritten] with the devices that the gateway would start,
// which are the server's if the file has none.
func (a *app) configInForce() (*config.Config, error) {
	cfg, err := a.configAsWritten()
	if err != nil {
		return nil, err
	}
	return cfg.InForce()
}

func (a *app) log() *slog.Logger { return slog.New(slog.NewTextHandler(a.stderr, nil)) }
