package rest

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/tables"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/source"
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
	Force       bool                `query:"force" doc:"With prune, go on although a list is empty, or is the only one and matches nothing. With source, disable even an unusual share."`
	Plan        string              `query:"plan" maxLength:"64" doc:"That of a dry run of the same file. The import is refused if the site has changed so that it could do more."`
	Resolution  decision.Resolution `query:"resolution" enum:"nearest,flat"`
	Encoding    string              `query:"encoding" doc:"The code page of a file that is not Unicode, such as windows-1252."`
	BadgeFormat string              `query:"badge_format" doc:"The format of card numbers that have none, such as em4100."`
	Source      string              `query:"source" maxLength:"256" doc:"Import a list of people as this source, which knows them by its own ids and remembers its mapping."`
	Missing     source.Missing      `query:"missing" enum:"keep,disable" doc:"With source, what becomes of its people whom the list leaves out."`
	Map         []string            `query:"map,explode" doc:"What a column holds, as HEADING=field. Repeat it for several."`
	Ignore      []string            `query:"ignore,explode" doc:"The heading of a column to leave out. Repeat it for several."`
	Same        []string            `query:"same,explode" doc:"LINE=ID says that the row on a line is about this person, who is already there."`
	New         []int               `query:"new,explode" doc:"The line of a row that is about a new person."`
	Calendar    string              `query:"calendar" maxLength:"200" doc:"The calendar that an .ics file fills. Without it, that is named as the file is."`
	Progress    bool                `query:"progress" doc:"Answer with server-sent events: some of type progress, then one result or error."`
}

type imported struct {
	Done
	Counts []transfer.Count `json:"counts"`
	Notes  []string         `json:"notes" doc:"What was ignored or assumed."`
	Plan   string           `json:"plan,omitempty" doc:"For a dry run, what to pass as plan to import just this."`
	Run    *source.Result   `json:"run,omitempty" doc:"With source, who joins, leaves or changes, and what waits."`
}

func (r *router) transferRoutes() {
	serveRaw(r, route{"GET /api/export", "The policy as one file, without PINs", can(authz.View, authz.People)}, slices.Collect(maps.Values(contentTypes())),
		func(ctx context.Context, who authz.Principal, in *exportQuery, out *stream) error {
			return r.Admin.Export(ctx, who, out.download(contentTypes()[in.Format], "keyward-policy."+string(in.Format)), in.Format)
		})
	serveRaw(r, route{"POST /api/import", "Add and update from a policy file, a workbook, a zip of tables, a list of people or an .ics calendar", can(authz.Create, authz.People)},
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
	mapping, err := tables.ParseMapping(in.Map, in.Ignore)
	answers, answersErr := transfer.ParseAnswers(in.Same, in.New)
	if err := errors.Join(err, answersErr); err != nil {
		return fail(http.StatusBadRequest, err.Error())
	}
	options := transfer.Options{
		Resolution: in.Resolution, Encoding: in.Encoding, BadgeFormat: in.BadgeFormat, Mapping: mapping,
		Calendar: in.Calendar, Prune: in.Prune, Force: in.Force, Previewed: in.Plan, Answers: answers,
	}
	if in.Progress {
		// A client that has gone ends ctx, and with it the import.
		options.Progress = func(p transfer.Progress) { _ = out.send("event: progress\n", p) }
	}
	upload, run := source.Upload{Source: in.Source, Missing: in.Missing, File: options}, r.importPlainly
	if err := upload.Check(); err != nil {
		return err
	}
	if in.Source != "" {
		run = r.importAsSource
	}
	answer, err := run(ctx, who, in, upload, out)
	if err != nil {
		return err
	}
	if in.Progress {
		return out.send("event: result\n", answer)
	}
	return json.NewEncoder(out.as(jsonType)).Encode(answer)
}

func (r *router) importPlainly(ctx context.Context, who authz.Principal, in *importQuery, upload source.Upload, out *stream) (imported, error) {
	file, err := r.Admin.ReadImport(ctx, who, out.request.Body, in.Name, upload.File)
	if err != nil {
		return imported{}, err
	}
	done, result, err := r.perform(ctx, who, in.DryRunOptions, admin.Import(file), "Imported.")
	return imported{Done: done, Counts: orEmpty(result.Counts), Notes: orEmpty(result.Notes), Plan: result.Plan}, err
}
