package main

import (
	"github.com/keyward-project/keyward/internal/store"
)

// commandLine is the name under which commands appear in the history.
const commandLine = "command line"

// store opens the configured database, which the caller closes.
func (a *app) store() (*store.Store, error) {
	cfg, err := a.config()
	if err != nil {
		return nil, err
	}
	database, err := cfg.Reveal("server.database", cfg.Server.Database)
	if err != nil {
		return nil, err
	}
	return store.Open(a.ctx, store.Options{Database: database, Dir: cfg.ServerDir()})
}
