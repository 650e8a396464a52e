package installer

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/keyward-project/keyward/internal/device/probe"
	"github.com/keyward-project/keyward/sync/report"
)

// Probe has the settings of a [probe.Probe] that are flags.
type Probe struct {
	Port, Driver      string
	Baud, LastAddress int
	Timeout, Listen   time.Duration
}

// Run prints a line for keyward.yaml to out for each device that it finds, and
// says on progress what it is doing.
func (p Probe) Run(ctx context.Context, out, progress io.Writer) (found int, err error) {
	var unwritten error
	found, err = probe.Probe{
		Port: p.Port, Driver: p.Driver, Baud: p.Baud, LastAddress: p.LastAddress, Timeout: p.Timeout, Listen: p.Listen,
		Began: func(step report.SearchStep) { fmt.Fprintln(progress, describeStep(step)) },
		Found: func(d report.FoundDevice, missing string) {
			line := entry(d)
			if missing != "" {
				line += "   # add " + missing
			}
			if _, err := fmt.Fprintln(out, line); err != nil {
				unwritten = err
			}
		},
	}.Run(ctx)
	if err != nil {
		return found, err
	}
	if found == 0 {
		fmt.Fprintln(progress, nothingFound)
	}
	return found, unwritten
}

// nothingFound is the advice after a search without a result.
const nothingFound = "Nothing answered. Check the power, try swapping A and B, or try --baud or a higher --last-address."

// describeStep says what a search is doing.
func describeStep(step report.SearchStep) string {
	if step.Listening {
		return fmt.Sprintf("Listening at %d baud. If this is a reader, present a card now.", step.Baud)
	}
	return fmt.Sprintf("Asking for %s at %d baud.", step.Driver, step.Baud)
}

// entry returns a device's line under `devices`.
func entry(d report.FoundDevice) string {
	var address string
	if d.Address != nil {
		address = fmt.Sprintf(", address: %d", *d.Address)
	}
	return fmt.Sprintf("- {name: %s, driver: %s, port: %q, baud: %d%s}", d.Name, d.Driver, d.Port, d.Baud, address)
}

// SearchPrinter prints what is new in the searches of a running gateway, as [Probe.Run] would.
type SearchPrinter struct {
	Out, Progress io.Writer
	// Found counts the devices printed so far.
	Found   int
	printed map[string]report.Search
}

// Print takes the searches as they stand.
func (p *SearchPrinter) Print(searches []report.Search) error {
	if p.printed == nil {
		p.printed = map[string]report.Search{}
	}
	for _, s := range searches {
		before := p.printed[s.Port]
		p.printed[s.Port] = s
		for _, d := range s.Found[min(len(before.Found), len(s.Found)):] {
			p.Found++
			if _, err := fmt.Fprintln(p.Out, printable(entry(d))); err != nil {
				return err
			}
		}
		var news string
		switch {
		case before.Done:
		case s.Failure != nil:
			news = s.Failure.String()
		case s.Done && len(s.Found) == 0:
			news = nothingFound
		case !s.Done && s.Step != before.Step:
			news = describeStep(s.Step)
		}
		if news != "" {
			fmt.Fprintln(p.Progress, printable(s.Port+": "+news))
		}
	}
	return nil
}
