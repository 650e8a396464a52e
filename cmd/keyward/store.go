package main

import (
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/store"
)

// commandLine is the name under which commands appear in the history.
const commandLine = "command line"

func (a *app) serverOptions() (server.Options, error) {
	cfg, err := a.config()
	if err != nil {
		return server.Options{}, err
	}
	return server.Configured(cfg, nil)
}

// store opens the configured database, which the caller closes.
func (a *app) store() (*store.Store, error) {
	options, err := a.serverOptions()
	if err != nil {
		return nil, err
	}
	return store.Open(a.ctx, options.Store())
}
