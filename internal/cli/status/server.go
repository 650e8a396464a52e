package status

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/keystate"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	// checkTimeout bounds the wait for the server, and again for its database.
	checkTimeout = 30 * time.Second
	// lockTimeout bounds the wait for the write lock. It outlasts a frozen writer on Postgres.
	lockTimeout = 5 * time.Second
	// expiryWarning is how long before its end a given certificate is a problem.
	expiryWarning = 14 * 24 * time.Hour
)

// checkServer leaves out the problems of the local gateway, which has a part
// of its own in the report.
func checkServer(ctx context.Context, c *config.Config, local string) Part {
	p := Part{Name: "server"}
	options, err := server.Configured(c, nil)
	p.checkListener(ctx, options)
	if err == nil {
		err = p.checkSite(ctx, c, options, local)
	}
	if err != nil {
		p.problem("The database cannot be read: %v. Doors work meanwhile, and their events wait on the gateways.", err)
	}
	p.checkDisk(c.ServerDir())
	return p
}

// checkListener asks this machine's own listener, and not server.url, behind
// which another server may answer.
func (p *Part) checkListener(ctx context.Context, o server.Options) {
	o.URL = ""
	scheme, _, _ := strings.Cut(o.BaseURL(), ":")
	host, port, _ := net.SplitHostPort(o.Listen) // the configuration has been checked
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, scheme+"://"+net.JoinHostPort(host, port)+"/readyz", nil)
	if err != nil {
		p.problem("server.listen: %v.", err)
		return
	}
	// The certificate need not name this address, and nothing secret is sent.
	transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true}
	response, err := transport.RoundTrip(request)
	if err != nil {
		p.problem("The server does not answer (%v). Start it; `journalctl -u 'keyward*'` says why it stopped.", err)
		return
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusOK:
		p.Running = true
	case http.StatusServiceUnavailable:
		p.Running = true
		if answer, _ := io.ReadAll(io.LimitReader(response.Body, 1024)); strings.HasPrefix(string(answer), store.ErrBusy.Error()) {
			p.problem("The server runs, but can change nothing: its database is locked by another writer.")
		} else {
			p.problem("The server runs, but cannot reach its database or write to it. Start Postgres, or check server.database and the disk.")
		}
	default:
		p.problem("Something other than Keyward answers on %s. Stop it, or change server.listen.", o.Listen)
	}
	if p.Running && o.TLSCert != "" {
		if end := response.TLS.PeerCertificates[0].NotAfter; time.Until(end) < expiryWarning {
			p.problem("The certificate's last day is %s. Renew %s; the server takes it up by itself.", end.Format(time.DateOnly), o.TLSCert)
		}
	}
}

func (p *Part) checkSite(ctx context.Context, c *config.Config, o server.Options, local string) error {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	db, err := store.OpenExisting(ctx, o.Store())
	if err != nil {
		return err
	}
	defer db.Close()
	p.checkWritable(ctx, db)
	accounts, err := account.Open(ctx, db, account.Configured(c))
	if err != nil {
		return err
	}
	service, who := admin.New(db, accounts, nil), accounts.Console()
	stats, err := service.SiteStats(ctx, who)
	if err != nil {
		return err
	}
	p.Summary = fmt.Sprintf("Policy revision %d, %s, %s.", stats.Revision, count(stats.Gateways, "gateway"), count(stats.Events, "event"))
	if stats.People == 0 {
		p.note("The policy has no people yet. Add them in the web app, or with `keyward import`.")
	}
	return errors.Join(p.checkRoot(ctx, accounts), p.checkGateways(ctx, db, local), p.checkAlarms(ctx, db),
		p.checkLockdowns(ctx, service, who), p.checkKeys(ctx, db), p.checkNotifications(ctx, db, c))
}

func (p *Part) checkWritable(ctx context.Context, db *store.Store) {
	ctx, cancel := context.WithTimeout(ctx, lockTimeout)
	defer cancel()
	if err := db.Writable(ctx); err != nil {
		p.problem("Nothing can be changed, not even a block or a lockdown: %v.", err)
	}
}

func (p *Part) checkGateways(ctx context.Context, db *store.Store, local string) error {
	gateways, err := db.Gateways(ctx)
	now := time.Now()
	for _, g := range gateways {
		switch {
		case !g.Active():
		case g.Contact.IsZero():
			p.problem("Gateway %q has enrolled, but never reported. Run `keyward status` on it.", g.Name)
		case !g.Online(now):
			p.problem("Gateway %q has been silent for %s, so changes and blocks do not reach it. Check its power and network.",
				g.Name, now.Sub(g.Contact).Round(time.Second))
		case g.Name != local:
			for _, problem := range g.Status.Problems {
				p.problem("Gateway %q says: %s", g.Name, problem)
			}
		}
	}
	return err
}

func (p *Part) checkAlarms(ctx context.Context, db *store.Store) error {
	open, err := db.OpenAlarms(ctx)
	if open > 0 {
		p.problem("Nobody has acknowledged %s. See `keyward events --alarms`, and acknowledge in the web app.", count(open, "alarm"))
	}
	return err
}

func (p *Part) checkLockdowns(ctx context.Context, service *admin.Service, who authz.Principal) error {
	lockdowns, err := service.Lockdowns(ctx, who)
	for _, l := range lockdowns {
		if l.Confirmation.Pending() {
			p.problem("%s See `keyward lockdown status`.", l.Headline())
		} else {
			p.note("%s", l.Headline())
		}
	}
	return err
}

func (p *Part) checkKeys(ctx context.Context, db *store.Store) error {
	keys, err := keystate.List(ctx, db, time.Now())
	var overdue, missing int
	for _, key := range keys {
		if key.Overdue {
			overdue++
		} else if key.State == decision.Missing {
			missing++
		}
	}
	if overdue+missing > 0 {
		p.note("%s overdue, %d missing. `keyward keys` says which.", count(overdue, "key"), missing)
	}
	return err
}

func (p *Part) checkNotifications(ctx context.Context, db *store.Store, c *config.Config) error {
	notifier, err := notify.New(ctx, db, c, slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	routed, err := notifier.HasRoutes(ctx)
	if err != nil {
		return err
	}
	if !routed && c.Notifications.Mail == nil && len(c.Notifications.Webhooks) == 0 {
		p.note("No e-mail or webhook is configured, so alarms are sent to nobody. Add a route under Settings > Notifications.")
		return nil
	}
	backlogs, err := notifier.Backlogs(ctx)
	for _, b := range backlogs {
		if b.Fault != "" {
			p.problem("Sending fails for %s, with %d waiting: %s. Mend that, and try `keyward notifications test`.", b.Recipient, b.Waiting, b.Fault)
		}
	}
	return err
}
