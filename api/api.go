// Package api puts Keyward's HTTP API and web app on a server, behind one
// sign-in. docs/api.md describes the routes.
package api

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/keyward-project/keyward/api/internal/intake"
	"github.com/keyward-project/keyward/api/internal/rest"
	"github.com/keyward-project/keyward/api/internal/scimapi"
	"github.com/keyward-project/keyward/api/internal/signin"
	"github.com/keyward-project/keyward/api/internal/web"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/directory"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/panel"
	"github.com/keyward-project/keyward/internal/server/receipt"
	"github.com/keyward-project/keyward/internal/server/reports"
	"github.com/keyward-project/keyward/internal/server/scim"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/sso"
	"github.com/keyward-project/keyward/internal/server/stocktake"
	"github.com/keyward-project/keyward/internal/server/task"
)

// Options configure [Mount].
type Options struct {
	Config *config.Config
	Log    *slog.Logger
	// Console is given the link that makes the first root, if the site has none
	// when the server starts to run. The link is a secret, and so is not logged.
	// Console may be nil.
	Console io.Writer
	// Rig and Visits are for the demo: its panel of virtual hardware, and its
	// link that signs a visitor in.
	Rig    panel.Hardware
	Visits bool
}

// Mount serves the API under /api/, SCIM under /scim/, and the web app on all other paths that the
// server does not serve itself.
func Mount(ctx context.Context, s *server.Server, o Options) error {
	options := account.Configured(o.Config)
	options.URL, options.MatchAccount = s.URL(), source.MatchAccount
	accounts, err := account.Open(ctx, s.Store(), options)
	if err != nil {
		return err
	}
	guard, err := signin.New(accounts, signin.Options{
		URL: o.Config.Server.URL, BehindProxy: o.Config.Server.BehindProxy, Provider: sso.New(o.Config, s.URL()), Log: o.Log,
	})
	if err != nil {
		return err
	}
	service := admin.New(s.Store(), accounts, s.Enroll)
	s.Every(time.Second, "take faulty keys out of service", service.ApplyFaults)
	s.Every(time.Hour, "remove old codes", func(ctx context.Context) error {
		return service.ForgetEndedCodes(ctx, accounts.Console(), time.Now())
	})
	keepVisitors := cmp.Or(o.Config.Server.KeepVisitorsDays, config.DefaultKeepVisitorsDays)
	s.Every(time.Hour, "erase past visitors", func(ctx context.Context) error {
		return service.EraseVisitors(ctx, accounts.Console(), time.Now().AddDate(0, 0, -keepVisitors))
	})
	s.Every(3*time.Second, "mend reservations", func(ctx context.Context) error { return service.MendReservations(ctx, time.Now()) })
	sources := source.New(s.Store(), service, accounts)
	if err := s.Metrics().Register(sources.Collector()); err != nil {
		return err
	}
	directories, err := directory.Open(ctx, s.Store(), sources, o.Config)
	if err != nil {
		return err
	}
	s.Go(func(ctx context.Context) { directories.Run(ctx, o.Log) })
	provisioning := scim.New(sources)
	s.Every(time.Minute, "check the tokens of SCIM sources", func(ctx context.Context) error { return provisioning.CheckTokens(ctx, accounts) })
	reporting := reports.New(s.Store(), service, accounts)
	s.Every(time.Minute, "mail reports", func(ctx context.Context) error { return reporting.MailDue(ctx, time.Now()) })

	notifications, err := notify.OpenRoutes(ctx, s.Store(), o.Config)
	if err != nil {
		return err
	}
	tasks := task.New(s.Store())
	s.Every(time.Minute, "remove the gateways' old tasks", tasks.ForgetOld)

	stocktakes, receipts := stocktake.New(s.Store(), service, accounts), receipt.New(s.Store(), service)
	mux := http.NewServeMux()
	mux.Handle(rest.Prefix, rest.New(rest.Options{
		Stocktakes: stocktakes, Receipts: receipts, Tasks: tasks, Notifications: notifications,
		Admin: service, Accounts: accounts, Sources: sources, Directories: directories, Reports: reporting, Guard: guard, Log: o.Log, Stopping: s.Stopping(),
	}))
	mux.Handle(scimapi.Prefix, scimapi.New(scimapi.Options{Service: provisioning, URL: s.URL, Log: o.Log}))
	mux.Handle("/", web.New(web.Options{
		Stocktakes: stocktakes, Receipts: receipts, Tasks: tasks, Notifications: notifications,
		Admin: service, Accounts: accounts, Sources: sources, Directories: directories, Reports: reporting,
		Guard: guard, Log: o.Log, Stopping: s.Stopping(), Rig: o.Rig, Visits: o.Visits, KeepVisitorsDays: keepVisitors,
	}))
	s.Mount("/", guard.Wrap(intake.Wrap(mux, intake.Options{
		Imports: []string{"/api/import", "/settings/import"}, Exports: []string{"/api/export", "/settings/export/file"}, Address: guard.Address,
	})))

	if o.Console != nil {
		s.Go(func(ctx context.Context) { offerSetup(ctx, accounts, s, o) })
	}
	return nil
}

func offerSetup(ctx context.Context, accounts *account.Accounts, s *server.Server, o Options) {
	link, errLink := accounts.SetupLink(ctx, s.URL())
	fingerprint, errFingerprint := s.Fingerprint(ctx)
	var advice string
	if fingerprint != "" {
		advice = "The browser will warn of the certificate. Go on only if it shows this SHA-256 fingerprint:\n\n  " + fingerprint + "\n\n"
	} else if strings.HasPrefix(link, "http://127.0.0.1:") {
		advice = "It works only on this machine. For another, run `keyward lan on`, and start again.\n\n"
	}
	switch err := cmp.Or(errLink, errFingerprint); {
	case err != nil && ctx.Err() == nil:
		o.Log.Error("cannot make the link for the first root account", "error", err)
	case link != "":
		fmt.Fprintf(o.Console, "This site has no root account yet. Open this link to make one:\n\n  %s\n\n%s", link, advice)
	}
}
