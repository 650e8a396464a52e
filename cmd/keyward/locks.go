package main

import (
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/analysis"
)

// entrants prints who can get through a door, by badge or with a metal key.
func (o console) entrants(app *app, door decision.DoorID, at decision.Moment) error {
	holdings, err := o.Store.Holdings(app.ctx)
	if err != nil {
		return err
	}
	entrants := slices.Collect(analysis.Entrants(o.Policy, door, analysis.LocksOf(o.Policy).KeysTo(door), holdings, at))
	for i, e := range entrants {
		if e.Name == "" {
			entrants[i].Name = message.Reader{Policy: o.Policy, FormerName: o.FormerName}.PersonName(e.Person)
		}
	}
	if o.JSON {
		return analysis.PrintJSON(o.Out, slices.Values(entrants))
	}
	return analysis.PrintEntrants(o.Out, o.Policy, entrants)
}

type keyLocksCommand struct {
	Key  decision.KeyID `arg:"" help:"The key's id."`
	JSON bool           `help:"Print JSON."`
}

func (c *keyLocksCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		loss, err := o.admin.Loss(app.ctx, o.who, c.Key)
		if err != nil {
			return err
		}
		return o.Loss(loss)
	})
}

// lossOf prints what follows from losing a key, if anything does.
func (o console) lossOf(app *app, key decision.KeyID) error {
	if _, listed := o.Policy.Key(key); !listed {
		return nil
	}
	loss, err := o.admin.Loss(app.ctx, o.who, key)
	if err != nil || loss.IsZero() {
		return err
	}
	return o.Loss(loss)
}
