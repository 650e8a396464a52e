package rest

import (
	"context"

	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/source"
)

// BySource is the input of a route that names a source.
type BySource struct {
	Name string `path:"name" maxLength:"256"`
}

type waitingQuery struct {
	BySource
	Paging
}

type sourceRename struct {
	BySource
	Body struct {
		Name string `json:"name"`
	}
}

type directoryRun struct {
	BySource
	DryRunOptions
}

type sourceApproval struct {
	BySource
	Plan string `query:"plan" maxLength:"64" doc:"That of what the source waits for. The approval is refused if another run is held by now."`
}

type sourceAnswers struct {
	BySource
	Body struct {
		Answers []source.Answer `json:"answers"`
	}
}

func (r *router) sourceRoutes() {
	view := access{name: "view people everywhere", allows: source.CanView}
	run := access{name: "view, create and change people everywhere", allows: source.CanRun}
	serve(r, route{"GET /api/sources", "List the sources of people", view},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]source.Status, error) {
			return r.Sources.List(ctx, who)
		})
	serve(r, route{"GET /api/sources/{name}", "A source's last run, its changes and its faults", view},
		func(ctx context.Context, who authz.Principal, in *BySource) (source.Status, error) {
			return r.Sources.Get(ctx, who, in.Name)
		})
	serveAction(r, route{"PATCH /api/sources/{name}", "Rename a source", run}, "Source renamed.",
		func(ctx context.Context, who authz.Principal, in *sourceRename) error {
			return r.Sources.Rename(ctx, who, in.Name, in.Body.Name)
		})
	serveAction(r, route{"DELETE /api/sources/{name}", "Forget a source, and keep its people", run}, "Source deleted.",
		func(ctx context.Context, who authz.Principal, in *BySource) error {
			return r.Sources.Delete(ctx, who, in.Name)
		})
	serve(r, route{"GET /api/sources/{name}/waiting", "A source's questions, and what approving its held run would do", view},
		func(ctx context.Context, who authz.Principal, in *waitingQuery) (source.Result, error) {
			return r.Sources.Waiting(ctx, who, in.Name, in.window())
		})
	serve(r, route{"POST /api/sources/{name}/run", "Read an LDAP directory now", run},
		func(ctx context.Context, who authz.Principal, in *directoryRun) (source.Result, error) {
			return r.Directories.Sync(ctx, who, in.Name, source.Options{DryRun: in.DryRun, Window: admin.Window{Offset: in.Offset, Limit: in.Limit}})
		})
	serve(r, route{"POST /api/sources/{name}/approve", "Make the run that is held", run},
		func(ctx context.Context, who authz.Principal, in *sourceApproval) (source.Result, error) {
			return r.Sources.Approve(ctx, who, in.Name, source.Options{Approve: true, Previewed: in.Plan})
		})
	serveAction(r, route{"POST /api/sources/{name}/reject", "Discard the run that is held", run}, "Run discarded.",
		func(ctx context.Context, who authz.Principal, in *BySource) error {
			return r.Sources.Reject(ctx, who, in.Name)
		})
	serve(r, route{"POST /api/sources/{name}/answers", "Answer some of a source's questions", run},
		func(ctx context.Context, who authz.Principal, in *sourceAnswers) (source.Result, error) {
			return r.Sources.Approve(ctx, who, in.Name, source.Options{Answers: in.Body.Answers})
		})
	serve(r, route{"GET /api/users/{id}/source", "The source that keeps a person", can(authz.View, authz.People)},
		func(ctx context.Context, who authz.Principal, in *ByPerson) (source.Keeper, error) {
			return r.Sources.KeeperOf(ctx, who, in.ID)
		})
}

// importAsSource answers with success only if nothing waits, and nothing was at fault.
func (r *router) importAsSource(ctx context.Context, who authz.Principal, in *importQuery, upload source.Upload, out *stream) (imported, error) {
	read := func(options transfer.Options) (*transfer.Source, error) {
		return r.Admin.ReadImport(ctx, who, out.request.Body, in.Name, options)
	}
	result, err := r.Sources.RunFile(ctx, who, upload, read, source.Options{DryRun: in.DryRun, Window: admin.Window{Offset: in.Offset, Limit: in.Limit}})
	answer := imported{
		Done:   Done{Success: true, Message: "Imported.", Preview: result.Access},
		Counts: []transfer.Count{result.Counts.OfPeople()}, Notes: convert(result.Notes, source.Note.String), Plan: result.Plan, Run: &result,
	}
	switch result.Access = nil; {
	case in.DryRun:
		answer.Message = dryRunMessage
	case result.Unusual != nil:
		answer.Success, answer.Message = false, "The run would disable an unusual share of the source's people, and waits for approval."
	case result.Waits() || len(result.Faults) > 0:
		answer.Success, answer.Message = false, "Imported, but for the run's questions and faults."
	}
	return answer, err
}
