package rest

import (
	"context"
	"errors"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// The limits of a JSON request.
const (
	maxBody  = 1 << 20
	bodyTime = time.Minute
)

// route is a [http.ServeMux] pattern, what it is for, and for whom.
type route struct {
	pattern, summary string
	needs            access
}

// option adjusts a route's operation.
type option func(*huma.Operation)

func created(op *huma.Operation) { op.DefaultStatus = http.StatusCreated }

// lenient ignores unknown query parameters, for the clients of other systems.
// Elsewhere a misspelt filter or dry_run is an error.
func lenient(op *huma.Operation) { op.RejectUnknownQueryParameters = false }

func (r *router) operation(rt route, options []option) huma.Operation {
	method, path, _ := strings.Cut(rt.pattern, " ")
	words := strings.NewReplacer("{", "by-", "}", "", "/", "-", ".", "-").Replace(strings.TrimPrefix(path, Prefix))
	op := huma.Operation{
		Method: method, Path: path, OperationID: strings.ToLower(method + "-" + words),
		Summary: rt.summary, Description: "Needs: " + rt.needs.name + ".", Tags: []string{r.section},
		Metadata:     map[string]any{accessKey: rt.needs},
		Extensions:   map[string]any{permissionExtension: rt.needs.name},
		Responses:    map[string]*huma.Response{"default": {Description: "Error", Content: jsonOf[Error](r)}},
		MaxBodyBytes: maxBody, BodyReadTimeout: bodyTime, RejectUnknownQueryParameters: true,
	}
	if !rt.needs.public {
		op.Security = []map[string][]string{{"token": {}}, {"cookie": {}}}
	}
	for _, adjust := range options {
		adjust(&op)
	}
	return op
}

// jsonOf describes a body of a type.
func jsonOf[B any](r *router) map[string]*huma.MediaType {
	return map[string]*huma.MediaType{jsonType: {Schema: r.huma.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[B](), true, "")}}
}

// handler answers a call with its input.
type handler[I, O any] = func(ctx context.Context, who authz.Principal, in *I) (O, error)

// register adds a route whose output has its headers beside its body.
func register[I, O any](r *router, rt route, handle handler[I, O], options ...option) {
	huma.Register(r.huma, r.operation(rt, options), func(ctx context.Context, in *I) (*O, error) {
		who, _ := authz.FromContext(ctx)
		out, err := handle(ctx, who, in)
		if err != nil {
			return nil, r.failure(ctx, rt.pattern, err)
		}
		return &out, nil
	})
}

type reply[B any] struct{ Body B }

// serve adds a route that answers with one value.
func serve[I, B any](r *router, rt route, handle handler[I, B], options ...option) {
	register(r, rt, func(ctx context.Context, who authz.Principal, in *I) (reply[B], error) {
		body, err := handle(ctx, who, in)
		return reply[B]{body}, err
	}, options...)
}

type pageReply[T any] struct {
	Total int `header:"X-Total-Count" doc:"The length of the whole list."`
	Body  []T
}

// servePage adds a route that answers with a part of a list.
func servePage[I, T any](r *router, rt route, handle handler[I, admin.Page[T]], options ...option) {
	register(r, rt, func(ctx context.Context, who authz.Principal, in *I) (pageReply[T], error) {
		page, err := handle(ctx, who, in)
		return pageReply[T]{page.Total, page.Items}, err
	}, options...)
}

// Done is the answer to a change.
type Done struct {
	Success      bool                `json:"success"`
	Message      string              `json:"message"`
	ID           int64               `json:"id,omitempty" doc:"That of the record which was added."`
	Preview      *admin.Preview      `json:"preview,omitempty" doc:"Who would gain and lose what, for a dry run."`
	Warnings     []string            `json:"warnings,omitempty" doc:"What was done as asked, but will not work as meant."`
	Confirmation *admin.Confirmation `json:"confirmation,omitempty" doc:"What the gateways have said so far of a block, a lockdown or the like."`
}

// serveAction adds a route that does something and has nothing to say but that.
func serveAction[I any](r *router, rt route, message string, do func(context.Context, authz.Principal, *I) error, options ...option) {
	serve(r, rt, func(ctx context.Context, who authz.Principal, in *I) (Done, error) {
		return Done{Success: true, Message: message}, do(ctx, who, in)
	}, options...)
}

const dryRunMessage = "This was a dry run: nothing was changed."

// editInput is the input of a change to the policy. It may also be [Conditional].
type editInput interface{ dryRunOptions() DryRunOptions }

// perform applies an edit, or previews it.
func (r *router) perform(ctx context.Context, who authz.Principal, in editInput, edit admin.Edit, message string) (Done, admin.Result, error) {
	if c, ok := in.(interface{ version() etag.Tag }); ok {
		edit = edit.IfVersion(c.version())
	}
	if t := in.dryRunOptions(); t.DryRun {
		preview, err := r.Admin.Preview(ctx, who, edit, admin.Window{Offset: t.Offset, Limit: t.Limit})
		return Done{Success: true, Message: dryRunMessage, Preview: &preview, Warnings: preview.Warnings}, preview.Result, err
	}
	result, err := r.Admin.Apply(ctx, who, edit)
	return Done{Success: true, Message: message, ID: result.ID, Warnings: result.Warnings}, result, err
}

type editReply struct {
	Status int
	Body   Done
}

const idErrorsAs400Key = "idErrorsAs400"

// idErrorsAs400 answers 400 for an unknown or duplicate id, as the clients of other
// systems expect.
func idErrorsAs400(op *huma.Operation) { op.Metadata[idErrorsAs400Key] = true }

// serveEdit adds a route that changes the policy, or with dry_run says what that would do.
func serveEdit[I editInput](r *router, rt route, message string, edit func(*I) admin.Edit, options ...option) {
	op := r.operation(rt, options)
	register(r, rt, func(ctx context.Context, who authz.Principal, in *I) (editReply, error) {
		done, _, err := r.perform(ctx, who, *in, edit(in), message)
		if op.Metadata[idErrorsAs400Key] != nil && (errors.Is(err, errkind.ErrNotFound) || errors.Is(err, errkind.ErrConflict)) {
			err = fail(http.StatusBadRequest, err.Error())
		}
		if pending, ok := op.Metadata[pendingKey].(string); ok && err == nil && done.Preview == nil {
			done = r.addConfirmation(ctx, who, done, pending)
		}
		if op.DefaultStatus == 0 || done.Preview != nil {
			return editReply{http.StatusOK, done}, err
		}
		return editReply{op.DefaultStatus, done}, err
	}, append(options, func(op *huma.Operation) {
		if op.DefaultStatus != 0 {
			op.Responses["200"] = &huma.Response{Description: "A dry run.", Content: jsonOf[Done](r)}
		}
	})...)
}

// convert returns each item in another shape. It is never nil.
func convert[A, B any](items []A, shape func(A) B) []B {
	shaped := make([]B, len(items))
	for i, item := range items {
		shaped[i] = shape(item)
	}
	return shaped
}

func convertPage[A, B any](page admin.Page[A], shape func(A) B) admin.Page[B] {
	return admin.Page[B]{Items: convert(page.Items, shape), Total: page.Total}
}

// orEmpty turns nil, which JSON writes as null, into an empty list.
func orEmpty[T any](items []T) []T { return append([]T{}, items...) }
