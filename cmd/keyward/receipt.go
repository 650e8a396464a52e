package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/server/receipt"
	"github.com/keyward-project/keyward/internal/server/store"
)

type receiptCommands struct {
	Create receiptCreateCommand `cmd:"" help:"Make a receipt for a person's keys, to be signed on paper."`
	List   receiptListCommand   `cmd:"" help:"List receipts."`
	Get    receiptGetCommand    `cmd:"" help:"Write a receipt's PDF to standard output."`
	Sign   receiptSignCommand   `cmd:"" help:"Mark a paper receipt as signed, or attach its scan."`
	Check  receiptCheckCommand  `cmd:"" help:"Compare a receipt, or a copy of it, with the history."`
}

func (o console) receipts() *receipt.Service { return receipt.New(o.Store, o.admin) }

type receiptCreateCommand struct {
	Person string           `arg:"" help:"The person's id or name."`
	Keys   []decision.KeyID `arg:"" name:"key" optional:"" help:"Keys that they hold (default: all)."`
}

func (c *receiptCreateCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		person, err := lookup.Person(o.Policy, c.Person)
		if err != nil {
			return err
		}
		id, err := o.receipts().MakeForKeys(app.ctx, o.who, person.ID, c.Keys, nil)
		if err != nil {
			return err
		}
		return o.Line("Receipt %d is made, to be signed on paper.", id)
	})
}

type receiptListCommand struct {
	Person string `arg:"" optional:"" help:"Only this person's."`
	JSON   bool   `help:"Print one JSON object for each."`
}

func (c *receiptListCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) (err error) {
		var person decision.PersonID
		if c.Person != "" {
			if person, err = o.PersonInHistory(app.ctx, o.Store, c.Person); err != nil {
				return err
			}
		}
		list, err := o.receipts().List(app.ctx, o.who, person)
		if err != nil {
			return err
		}
		return o.Receipts(list)
	})
}

type ofReceipt struct {
	ID int64 `arg:"" help:"The receipt's id."`
}

type receiptGetCommand struct {
	ofReceipt
	Scan bool `help:"Write the scan of the signed paper instead."`
}

func (c *receiptGetCommand) Run(app *app) error {
	part := store.ReceiptPDF
	if c.Scan {
		part = store.ReceiptScan
	}
	return app.withConsole(false, func(o console) error {
		file, err := o.receipts().File(app.ctx, o.who, c.ID, part)
		return o.writeFile(file.Content, err)
	})
}

// readReceiptFile returns nil without a path.
func readReceiptFile(path string) ([]byte, error) {
	if path == "" {
		return nil, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	content, err := receipt.ReadFile(file)
	if err == nil && len(content) == 0 {
		return nil, fmt.Errorf("%s is empty", path)
	}
	return content, err
}

type receiptSignCommand struct {
	ofReceipt
	File string `arg:"" optional:"" help:"The scan: a PDF, JPEG or PNG."`
}

func (c *receiptSignCommand) Run(app *app) error {
	scan, err := readReceiptFile(c.File)
	if err != nil {
		return err
	}
	return app.withConsole(false, func(o console) error {
		if err := o.receipts().Sign(app.ctx, o.who, c.ID, scan); err != nil {
			return err
		}
		return o.Line("Receipt %d is recorded as signed.", c.ID)
	})
}

type receiptCheckCommand struct {
	ofReceipt
	File string `arg:"" optional:"" help:"A copy to check, in place of the stored files."`
}

func (c *receiptCheckCommand) Run(app *app) error {
	duplicate, err := readReceiptFile(c.File)
	if err != nil {
		return err
	}
	return app.withConsole(false, func(o console) error {
		check, err := o.receipts().Check(app.ctx, o.who, c.ID, duplicate)
		if err != nil {
			return err
		}
		if err := o.Line("%s", check.Verdict); err != nil || !check.Sound {
			return errors.Join(err, errNo)
		}
		return nil
	})
}
