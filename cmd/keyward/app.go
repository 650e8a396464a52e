package main

import (
	"context"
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
}

func (a *app) config() (*config.Config, error) { return config.Load(a.configPath) }

func (a *app) log() *slog.Logger { return slog.New(slog.NewTextHandler(a.stderr, nil)) }
