// Package rest is the JSON API: its routes, their shapes, and the OpenAPI
// document that is made from both.
//
// A route declares who may call it, and is refused to everyone else before its
// input is read. What a caller may do with each record is for packages admin
// and account to say.
package rest

import (
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/keyward-project/keyward/api/internal/signin"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/directory"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/receipt"
	"github.com/keyward-project/keyward/internal/server/reports"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/stocktake"
	"github.com/keyward-project/keyward/internal/server/task"
	"github.com/keyward-project/keyward/internal/version"
)

// Prefix starts the path of every route.
const Prefix = "/api/"

// Options are what the API is made of.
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
	// Log hears of the failures that are not the caller's to mend.
	Log *slog.Logger
	// Stopping ends the live streams when it is closed.
	Stopping <-chan struct{}
}

type router struct {
	Options
	mux  *http.ServeMux
	huma huma.API
	// section is the tag of the routes that are being added.
	section string
}

// New returns the API's handler, which belongs inside [signin.Guard.Wrap].
func New(options Options) http.Handler {
	r := &router{Options: options, mux: http.NewServeMux()}
	r.huma = humago.New(r.mux, configuration())
	r.huma.UseMiddleware(r.admit, checkUnusedBody)
	for _, section := range []struct {
		name string
		add  func()
	}{
		{"Sign-in", r.signInRoutes}, {"People", r.peopleRoutes}, {"Badges", r.badgeRoutes}, {"Codes", r.codeRoutes},
		{"Visitors", r.visitorRoutes}, {"Groups", r.groupRoutes},
		{"Doors", r.doorRoutes}, {"Keys", r.keyRoutes}, {"Loans", r.loanRoutes}, {"Returns", r.returnRoutes},
		{"Scanning", r.deskRoutes}, {"Receipts", r.receiptRoutes}, {"Stocktakes", r.stocktakeRoutes},
		{"Rules", r.ruleRoutes},
		{"Schedules and settings", r.settingRoutes}, {"Access", r.accessRoutes}, {"History", r.historyRoutes}, {"Reports", r.reportRoutes},
		{"Gateways", r.gatewayRoutes}, {"Gateways' tasks", r.taskRoutes}, {"Logins, roles and tokens", r.accountRoutes},
		{"Import and export", r.transferRoutes}, {"Sources", r.sourceRoutes}, {"Notifications", r.notificationRoutes}, {"OpenAPI", r.documentRoutes},
	} {
		r.section = section.name
		r.huma.OpenAPI().Tags = append(r.huma.OpenAPI().Tags, &huma.Tag{Name: section.name})
		section.add()
	}
	openAnswers(r.huma.OpenAPI())
	r.mux.HandleFunc(Prefix, r.noRoute)
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		r.mux.ServeHTTP(w, req)
	})
}

func configuration() huma.Config {
	// Unlike huma's, this encoder escapes markup, which thus stays text even if a
	// client renders the body.
	format := huma.Format{Marshal: func(w io.Writer, v any) error { return json.NewEncoder(w).Encode(v) }, Unmarshal: unmarshalBody}
	return huma.Config{
		OpenAPI: &huma.OpenAPI{
			Info: &huma.Info{Title: "Keyward", Version: version.String(), Description: "Keys, doors, and who may have them."},
			Components: &huma.Components{
				Schemas: huma.NewMapRegistry("#/components/schemas/", schemaName),
				SecuritySchemes: map[string]*huma.SecurityScheme{
					"token":  {Type: "http", Scheme: "bearer"},
					"cookie": {Type: "apiKey", In: "cookie", Name: "keyward", Description: "Set by POST /api/login. Over HTTPS its name is __Host-keyward."},
				},
			},
		},
		// The second is for huma's own errors, whose type ends in +json.
		Formats: map[string]huma.Format{jsonType: format, "json": format}, DefaultFormat: jsonType,
		Transformers: []huma.Transformer{asFailure},
	}
}

// noRoute answers in the API's own form what the mux would in plain text.
func (r *router) noRoute(w http.ResponseWriter, req *http.Request) {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		other := *req
		other.Method = method
		if _, pattern := r.mux.Handler(&other); pattern != Prefix {
			allowed = append(allowed, method)
		}
	}
	if len(allowed) == 0 {
		fail(http.StatusNotFound, "there is no such route (GET /api/openapi.json lists them)").write(w)
		return
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	fail(http.StatusMethodNotAllowed, "this route takes "+strings.Join(allowed, " or ")).write(w)
}
