package main

import (
	"fmt"
	"time"

	"github.com/keyward-project/keyward/internal/server/admin"
)

// confirmationPoll is how often a command looks at the gateways' reports.
const confirmationPoll = 50 * time.Millisecond

// waitFlag belongs to the commands whose change counts only once the gateways have it.
type waitFlag struct {
	Wait *time.Duration `help:"Wait up to this long for every gateway, and exit 1 unless all confirm (default: 3s for those that are online, and exit 0)." placeholder:"DURATION"`
}

// progress is how far a change has come, and a sentence that claims no more.
type progress struct {
	admin.Confirmation
	headline string
}

// follow prints each gateway's confirmation as it comes, then the gateways that
// gave none, and last the headline.
func (w waitFlag) follow(app *app, o console, look func() (progress, error)) error {
	timeout, awaited := answerTimeout, admin.Confirmation.Awaited
	if w.Wait != nil {
		timeout, awaited = *w.Wait, admin.Confirmation.Pending
	}
	deadline, shown := time.Now().Add(timeout), map[string]bool{}
	for {
		p, err := look()
		if err != nil {
			return fmt.Errorf("read the gateways' confirmations: %w (what was ordered is stored)", err)
		}
		last := !awaited(p.Confirmation) || !time.Now().Before(deadline)
		if !last {
			if err := o.confirmations(p.Gateways, shown, false); err != nil {
				return err
			}
			select {
			case <-time.After(confirmationPoll):
				continue
			case <-app.ctx.Done():
			}
		}
		if err := o.confirmations(p.Gateways, shown, true); err != nil {
			return err
		}
		if err := o.Line("%s", p.headline); err != nil || w.Wait == nil || p.Confirmed {
			return err
		}
		return errNo
	}
}

// confirmations prints the gateways that have newly confirmed and, with all, those that have not.
func (o console) confirmations(gateways []admin.GatewayConfirmation, shown map[string]bool, all bool) error {
	for _, g := range gateways {
		confirmed := g.State == admin.Confirmed
		if confirmed && shown[g.Name] || !confirmed && !all {
			continue
		}
		shown[g.Name] = true
		if err := o.Line("%s", g); err != nil {
			return err
		}
	}
	return nil
}
