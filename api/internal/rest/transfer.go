package rest

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

const csvType = "text/csv; charset=utf-8"

func contentTypes() map[transfer.Format]string {
	return map[transfer.Format]string{
		transfer.YAML: "application/yaml", transfer.JSON: jsonType, transfer.Zip: "application/zip", transfer.CSV: csvType,
		transfer.Workbook: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
	}
}

type exportQuery struct {
	Format transfer.Format `query:"format" enum:"yaml,json,xlsx,zip,csv" default:"yaml" doc:"zip holds a CSV file for each table, and csv only the people."`
}

type importQuery struct {
	DryRunOptions
	Name        string              `query:"name" default:"upload" maxLength:"255" doc:"The file's name, for errors and for telling its format."`
	Prune       bool                `query:"prune" doc:"Remove what the file's lists leave out. Blocks and lockdowns stay."`
	Force       bool                `query:"force" doc:"With prune, go on although a list is empty, or is the only one and matches nothing."`
	Plan        string              `query:"plan" maxLength:"64" doc:"That of a dry run of the same file. The import is refused if the site has changed so that it could do more."`
	Resolution  decision.Resolution `query:"resolution" enum:"nearest,flat"`
	Encoding    string              `query:"encoding" doc:"The code page of a file that is not Unicode, such as windows-1252."`
	BadgeFormat string              `query:"badge_format" doc:"The format of card numbers that have none, such as em4100."`
	Progress    bool                `query:"progress" doc:"Answer with server-sent events: some of type progress, then one result or error."`
}

type imported struct {
	Done
	Counts []transfer.Count `json:"counts"`
	Notes  []string         `json:"notes" doc:"What was ignored or assumed."`
	Plan   string           `json:"plan,omitempty" doc:"For a dry run, what to pass as plan to import just this."`
}

func (r *router) transferRoutes() {
	serveRaw(r, route{"GET /api/export", "The policy as one file, without PINs", can(authz.View, authz.People)}, slices.Collect(maps.Values(contentTypes())),
		func(ctx context.Context, who authz.Principal, in *exportQuery, out *stream) error {
			return r.Admin.Export(ctx, who, out.download(contentTypes()[in.Format], "keyward-policy."+string(in.Format)), in.Format)
		})
	serveRaw(r, route{"POST /api/import", "Add and update from a policy file, a workbook, a zip of tables or a list of people", can(authz.Create, authz.People)},
		[]string{eventStreamType}, r.importFile, func(op *huma.Operation) {
			maps.Copy(op.Responses["200"].Content, jsonOf[imported](r))
			op.RequestBody = &huma.RequestBody{Required: true, Description: "The file itself, of at most 512 MiB.", Content: map[string]*huma.MediaType{
				"application/octet-stream": {Schema: &huma.Schema{Type: huma.TypeString, Format: "binary"}},
			}}
		})
}

func (r *router) importFile(ctx context.Context, who authz.Principal, in *importQuery, out *stream) error {
	if out.request.ContentLength > transfer.MaxBytes {
		return transfer.ErrTooLarge
	}
	// Read as a table, a form's boundary lines could pass for a title and a person.
	if strings.HasPrefix(strings.ToLower(out.request.Header.Get("Content-Type")), "multipart/") {
		return fail(http.StatusUnsupportedMediaType, "send the file itself as the body, not a form (with curl, --data-binary @FILE)")
	}
	// A long import may outlast the server's deadline. Each write sets its own.
	_ = http.NewResponseController(out.response).SetWriteDeadline(time.Time{})
	options := transfer.Options{
		Resolution: in.Resolution, Encoding: in.Encoding, BadgeFormat: in.BadgeFormat,
		Prune: in.Prune, Force: in.Force, Previewed: in.Plan,
	}
	if in.Progress {
		// A client that has gone ends ctx, and with it the import.
		options.Progress = func(p transfer.Progress) { _ = out.send("event: progress\n", p) }
	}
	source, err := r.Admin.ReadImport(ctx, who, out.request.Body, in.Name, options)
	if err != nil {
		return err
	}
	done, result, err := r.perform(ctx, who, in.DryRunOptions, admin.Import(source), "Imported.")
	if err != nil {
		return err
	}
	answer := imported{done, orEmpty(result.Counts), orEmpty(result.Notes), result.Plan}
	if in.Progress {
		return out.send("event: result\n", answer)
	}
	return json.NewEncoder(out.as(jsonType)).Encode(answer)
}
