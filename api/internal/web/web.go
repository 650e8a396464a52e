// Package web is the web app: pages rendered on the server, with a little
// script that sends forms and keeps pages live.
//
// A page reads and changes data only through packages admin and account, which
// check the principal. What a page checks itself only decides what to offer.
package web

import (
	"log/slog"
	"net/http"
	"slices"

	"github.com/keyward-project/keyward/api/internal/signin"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/directory"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/panel"
	"github.com/keyward-project/keyward/internal/server/receipt"
	"github.com/keyward-project/keyward/internal/server/reports"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/stocktake"
	"github.com/keyward-project/keyward/internal/server/task"
)

// Options are what the app is made of.
type Options struct {
	Admin       *admin.Service
	Accounts    *account.Accounts
	Sources     *source.Service
	Directories *directory.Service
	Stocktakes  *stocktake.Service
	Receipts    *receipt.Service
	Tasks       *task.Service
	Reports     *reports.Service
	// Notifications keeps the routes by which events are sent.
	Notifications *notify.Routes
	Guard         *signin.Guard
	// Log hears of the failures that are not the user's to mend.
	Log *slog.Logger
	// Stopping ends the streams of live pages when it is closed.
	Stopping <-chan struct{}
	// Rig adds the demo's panel, which works this hardware. It may be nil.
	Rig panel.Hardware
	// Visits honours the links of [account.Accounts.VisitLink], as the demo needs.
	Visits bool
	// KeepVisitorsDays is how long after their visit a visitor is erased.
	KeepVisitorsDays int
}

type app struct {
	Options
	assets    *assets
	templates *templates
}

// New returns the app's handler, which belongs inside [signin.Guard.Wrap].
func New(options Options) http.Handler {
	a := &app{Options: options, assets: loadAssets()}
	a.templates = &templates{assets: a.assets}
	mux := http.NewServeMux()
	for _, r := range a.routes() {
		mux.Handle(r.pattern, a.serve(r))
	}
	mux.Handle("GET /static/{version}/{name}", a.assets)
	mux.Handle("/", a.serve(route{"/", anyone, func(*call) (reply, error) { return nil, errNoPage }}))
	return withHeaders(mux)
}

func (a *app) routes() []route {
	return slices.Concat(
		a.signInRoutes(),
		a.pickerRoutes(),
		a.overviewRoutes(), a.firstStepRoutes(),
		a.keyRoutes(),
		a.loanRoutes(), a.loanChangeRoutes(),
		a.severalRoutes(),
		a.labelRoutes(),
		a.receiptRoutes(),
		a.stocktakeRoutes(),
		a.returnRoutes(),
		a.poolRoutes(),
		a.phoneRoutes(),
		a.placeRoutes(),
		a.historyRoutes(),
		a.reportRoutes(),
		a.peopleRoutes(),
		a.accessRoutes(),
		a.settingsRoutes(),
		a.recoveryRoutes(),
		a.sourceRoutes(),
		a.gatewayTaskRoutes(),
		a.notificationRoutes(),
		a.hardwareRoutes(),
	)
}

// route ties a [http.ServeMux] pattern to its handler. A GET must change
// nothing, because other sites can cause one and live pages repeat it.
type route struct {
	pattern string
	access  access
	handle  func(*call) (reply, error)
}

// access says for whom a route or a section is.
type access struct {
	// public lets in those who are not signed in.
	public bool
	allows func(authz.Principal) bool
}

var (
	anyone   = access{public: true, allows: func(authz.Principal) bool { return true }}
	signedIn = access{allows: anyone.allows}
)

// can is for those who hold a permission for at least one department.
func can(op authz.Operation, f authz.Function) access {
	return access{allows: func(p authz.Principal) bool { return p.Can(f, op) }}
}

// canOwn is for people who may do something with the keys that the rules give them.
func canOwn(op authz.Operation) access {
	return access{allows: func(p authz.Principal) bool { return p.CanOwn(op) }}
}

func either(choices ...access) access {
	return access{allows: func(p authz.Principal) bool {
		return slices.ContainsFunc(choices, func(a access) bool { return a.allows(p) })
	}}
}

const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

func withHeaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		next.ServeHTTP(w, r)
	})
}
