package rest

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type extension struct {
	OfLoan
	Due     time.Time `json:"due"`
	Comment string    `json:"comment,omitempty"`
}

type undoing struct {
	Event   int64  `json:"event_id,omitempty" doc:"The event to undo, as the history numbers it. The call is refused if another has followed."`
	Comment string `json:"comment,omitempty"`
}

type loanImportQuery struct {
	DryRun   bool     `query:"dry_run" doc:"Change nothing, and say what would become of each row."`
	Name     string   `query:"name" default:"upload" maxLength:"255" doc:"The file's name, for errors."`
	Encoding string   `query:"encoding" doc:"The code page of a file that is not Unicode, such as windows-1252."`
	Ignore   []string `query:"ignore,explode" doc:"The heading of a column to leave out. Repeat it for several."`
}

func (r *router) loanChangeRoutes() {
	clerk := can(authz.Operate, authz.Keys)
	serveLoan(r, route{"POST /api/keys/{id}/extend", "Move the due time of a key's loan", canKeys(authz.Operate)},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in extension) (admin.Outcome, error) {
			return r.Admin.Extend(ctx, who, key, in.Loan, in.Due, in.Comment)
		})
	serveLoan(r, route{"POST /api/keys/{id}/undo", "Take back a key's last issue, return, hand-over or loss", clerk},
		func(ctx context.Context, who authz.Principal, key decision.KeyID, in undoing) (admin.Outcome, error) {
			return r.Admin.Undo(ctx, who, key, in.Event, in.Comment)
		})
	serveRaw(r, route{"POST /api/loans/import", "Record the loans that exist already, from a CSV file or a workbook", clerk},
		nil, r.importLoans, func(op *huma.Operation) {
			maps.Copy(op.Responses["200"].Content, jsonOf[admin.LoanImport](r))
			op.RequestBody = &huma.RequestBody{Required: true, Description: "The file itself, of at most 1 MiB and 5,000 rows.", Content: map[string]*huma.MediaType{
				"application/octet-stream": {Schema: &huma.Schema{Type: huma.TypeString, Format: "binary"}},
			}}
		})
}

func (r *router) importLoans(ctx context.Context, who authz.Principal, in *loanImportQuery, out *stream) error {
	if strings.HasPrefix(strings.ToLower(out.request.Header.Get("Content-Type")), "multipart/") {
		return fail(http.StatusUnsupportedMediaType, "send the file itself as the body, not a form (with curl, --data-binary @FILE)")
	}
	file := admin.LoanFile{Content: out.request.Body, Name: in.Name, Encoding: in.Encoding, Ignore: in.Ignore}
	result, err := r.Admin.ImportLoans(ctx, who, file, in.DryRun)
	if err != nil {
		return err
	}
	return json.NewEncoder(out.as(jsonType)).Encode(result)
}
