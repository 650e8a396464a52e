package main

import (
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/stocktake"
)

type stocktakeCommands struct {
	Start   stocktakeStartCommand   `cmd:"" help:"Begin to count all keys, or a key group."`
	List    stocktakeListCommand    `cmd:"" help:"List stocktakes."`
	Show    stocktakeShowCommand    `cmd:"" help:"List what is known of each key, the differences first."`
	Mark    stocktakeMarkCommand    `cmd:"" help:"Say where keys were found."`
	Ask     stocktakeAskCommand     `cmd:"" help:"Mail the holders who have yet to answer."`
	Finish  stocktakeFinishCommand  `cmd:"" help:"End a stocktake, and keep its result for good."`
	Discard stocktakeDiscardCommand `cmd:"" help:"Throw away a stocktake that is not finished."`
}

func (o console) stocktakes() *stocktake.Service { return stocktake.New(o.Store, o.admin, o.accounts) }

type ofKeyGroup struct {
	Group string `help:"Only the keys in this key group." placeholder:"GROUP"`
}

// groupID is zero without the flag.
func (f ofKeyGroup) groupID(o console) (decision.GroupID, error) {
	if f.Group == "" {
		return 0, nil
	}
	group, err := lookup.Group(o.Policy, decision.KindKeyGroup, f.Group)
	return group.ID, err
}

type stocktakeStartCommand struct{ ofKeyGroup }

func (c *stocktakeStartCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		group, err := c.groupID(o)
		if err != nil {
			return err
		}
		id, err := o.stocktakes().Start(app.ctx, o.who, group)
		if err != nil {
			return err
		}
		return o.Line("Stocktake %d is started.", id)
	})
}

type stocktakeListCommand struct {
	JSON bool `help:"Print one JSON object for each."`
}

func (c *stocktakeListCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		list, err := o.stocktakes().List(app.ctx, o.who)
		if err != nil {
			return err
		}
		return o.Stocktakes(list)
	})
}

type ofStocktake struct {
	ID int64 `arg:"" help:"The stocktake's id."`
}

type stocktakeShowCommand struct {
	ofStocktake
	JSON bool `help:"Print a JSON object." xor:"format"`
	PDF  bool `help:"Write a PDF to standard output." xor:"format"`
}

func (c *stocktakeShowCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		if c.PDF {
			return o.writeFile(o.stocktakes().Print(app.ctx, o.who, c.ID))
		}
		count, err := o.stocktakes().Get(app.ctx, o.who, c.ID)
		if err != nil {
			return err
		}
		return o.Stocktake(count)
	})
}

// writeFile writes a file to standard output, or passes on the failure to make it.
func (o console) writeFile(file []byte, err error) error {
	if err == nil {
		_, err = o.Out.Write(file)
	}
	return err
}

type stocktakeMarkCommand struct {
	ofStocktake
	Keys []string       `arg:"" name:"key" help:"Ids, or codes from labels."`
	As   stocktake.Mark `default:"here" enum:"here,absent,held,not_held,none" help:"here or absent where it is kept, held or not_held by its holder, or none to take a mark back."`
}

func (c *stocktakeMarkCommand) Run(app *app) error {
	if c.As == "none" {
		c.As = stocktake.Unmarked
	}
	return app.withConsole(false, func(o console) error {
		var failures []error
		for _, text := range c.Keys {
			if err := c.mark(app, o, text); err != nil {
				failures = append(failures, fmt.Errorf("%q: %w", text, err))
			}
		}
		return errors.Join(failures...)
	})
}

func (c *stocktakeMarkCommand) mark(app *app, o console, text string) error {
	key, err := o.admin.ScanKey(app.ctx, o.who, text)
	if err != nil {
		return err
	}
	line, err := o.stocktakes().Mark(app.ctx, o.who, c.ID, key.ID, "", c.As)
	if err != nil {
		return err
	}
	return o.Line("%s: %s", line.Key, line.Explanation)
}

type stocktakeAskCommand struct{ ofStocktake }

func (c *stocktakeAskCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		mailing, err := o.stocktakes().Ask(app.ctx, o.who, c.ID)
		if err != nil {
			return err
		}
		if err := o.Line("%s", mailing); err != nil || mailing.Failure == "" {
			return err
		}
		return errors.New(mailing.Failure)
	})
}

type stocktakeFinishCommand struct{ ofStocktake }

func (c *stocktakeFinishCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if err := o.stocktakes().Finish(app.ctx, o.who, c.ID); err != nil {
			return err
		}
		return o.Line("Stocktake %d is finished.", c.ID)
	})
}

type stocktakeDiscardCommand struct{ ofStocktake }

func (c *stocktakeDiscardCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if err := o.stocktakes().Discard(app.ctx, o.who, c.ID); err != nil {
			return err
		}
		return o.Line("Stocktake %d is discarded.", c.ID)
	})
}
