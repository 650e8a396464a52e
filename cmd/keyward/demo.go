package main

import (
	"time"

	"github.com/keyward-project/keyward/internal/demo"
)

type demoCommand struct {
	Listen string        `help:"The server's address (default: 127.0.0.1:8470, or a free port). With it, the gateway takes a free port too." placeholder:"HOST:PORT"`
	Pause  time.Duration `help:"Time between the steps of the story." default:"1500ms"`
	Once   bool          `help:"Stop when the story ends."`
}

func (c demoCommand) Run(app *app) error {
	return demo.Run(app.ctx, demo.Options{Out: app.stdout, Listen: c.Listen, Pause: c.Pause, Once: c.Once})
}
