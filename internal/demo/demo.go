// Package demo runs a sample school in one process and a temporary folder.
//
// Only the hardware is simulated. It speaks the real protocols, over ptys and
// MQTT, to the same drivers, gateway and server that `keyward run` starts.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/keyward-project/keyward/internal/app/site"
	"github.com/keyward-project/keyward/internal/demo/rig"
	"github.com/keyward-project/keyward/sync/event"
)

// Options shape a demo.
type Options struct {
	// Out receives the narration.
	Out io.Writer
	// Listen is the server's address. Empty picks one on loopback.
	Listen string
	// Pause is the time between the steps of the story.
	Pause time.Duration
	// Once ends the demo after the story, and makes a step that goes wrong an error.
	Once bool
}

// Run plays the story, and then serves until ctx ends.
func Run(ctx context.Context, o Options) (err error) {
	dir, err := os.MkdirTemp("", "keyward-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	cfg, err := writeConfig(ctx, dir, o.Listen)
	if err != nil {
		return err
	}
	hardware, err := rig.New(cfg)
	if err != nil {
		return err
	}
	defer hardware.Close()

	story := &story{options: o, config: cfg, rig: hardware, narrator: newNarrator(o.Out), started: make(chan school, 1)}
	running, stop := context.WithCancel(ctx)
	defer stop()
	group, running := errgroup.WithContext(running)
	context.AfterFunc(running, story.narrator.mute)
	group.Go(func() error { hardware.Run(running); return nil })
	group.Go(func() error {
		return site.Run(running, site.Options{
			Config: cfg, Log: slog.New(slog.NewTextHandler(o.Out, &slog.HandlerOptions{Level: slog.LevelError})),
			Console: io.Discard, Prepare: story.prepare, Wire: hardware.Wire, Rig: hardware, Visits: true,
			Saved: func(e event.Event) {
				e.Gateway = cfg.Gateway.Name
				hardware.Record(e)
				story.narrator.tell(e)
			},
		})
	})
	group.Go(func() (failure error) {
		switch err := story.play(running); {
		case running.Err() != nil:
		case o.Once:
			stop()
			failure = err
		case err != nil:
			story.invite(fmt.Sprintf("The story ends here (%v).", err))
		}
		return failure
	})
	return group.Wait()
}
