package status

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/account"
)

// checkConfig reports a faulty file, unless the part has done so itself. A
// gateway that started before the fault was made does not know of it.
func (p *Part) checkConfig(c *config.Config) {
	if c.Fault == nil {
		return
	}
	if problem := config.FaultProblem(c.Fault).String(); !slices.Contains(p.Problems, problem) {
		p.Problems = append(p.Problems, problem)
	}
}

// checkClock reports a server that does not give gateways the time.
func (p *Part) checkClock(c *config.Config) {
	if !(server.Options{TrustClock: c.Server.TrustClock}).ClockTrusted() {
		p.note("This machine's clock may be wrong, so gateways are not given the time. Connect NTP, or set the clock and server.trust_clock.")
	}
}

// checkRoot says where the set-up link is. It cannot show it, because the
// database has only its digest.
func (p *Part) checkRoot(ctx context.Context, accounts *account.Accounts) error {
	needed, err := accounts.NeedsRoot(ctx)
	if needed {
		p.note("There is no root account yet. The server prints a link that makes one at each start, good for 24 hours: "+
			"`sudo journalctl -u 'keyward*' | grep %s` finds it. Or run `keyward login root USERNAME --name NAME`.", account.SetupPath)
	}
	return err
}
