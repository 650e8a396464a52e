package status

import (
	"context"
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/gateway/control"
	"github.com/keyward-project/keyward/sync/report"
)

func checkGateway(ctx context.Context, c *config.Config) Part {
	p := Part{Name: "gateway"}
	switch s, err := (control.Client{Dir: c.GatewayDir()}).Status(ctx); {
	case errors.Is(err, control.ErrNotRunning):
		p.problem("The gateway is not running, so no badge opens anything. Start it; `journalctl -u 'keyward*'` says why it stopped.")
	case err != nil:
		p.problem("The gateway does not answer: %v. Restart it.", err)
	default:
		p.Running = true
		p.describeGateway(s)
	}
	p.checkDisk(c.GatewayDir())
	return p
}

func (p *Part) describeGateway(s report.Status) {
	online := 0
	for _, d := range s.Devices {
		if d.Online {
			online++
		} else if d.Cause == "" { // one with a cause is among the gateway's own problems
			p.problem("Device %q has not answered since the gateway started. Check its power and its wiring or network.", d.Name)
		}
	}
	p.Summary = fmt.Sprintf("Version %s, %d of %s online, %s, %s.",
		s.Version, online, count(len(s.Devices), "device"), count(len(s.Doors), "door"), count(len(s.Cabinets), "cabinet"))
	p.Problems = append(p.Problems, s.Problems...)
	for _, d := range s.Doors {
		switch {
		case d.Fire:
			p.problem("Door %q is released by a fire input. It locks again when the fire panel is reset.", d.Name)
		case d.Forced:
			p.problem("Door %q was forced, and is still open. Go and look.", d.Name)
		case d.Held:
			p.problem("Door %q has been open for too long. Shut it.", d.Name)
		}
	}
}
