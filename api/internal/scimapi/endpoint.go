package scimapi

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"net/url"
	"strconv"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/scim"
)

// endpoint serves one kind of resource.
type endpoint struct {
	*handler
	kind scim.Kind
}

func (e endpoint) request(r *http.Request, who authz.Principal) scim.Request {
	query := r.URL.Query()
	return scim.Request{
		Who: who, Kind: e.kind, ID: r.PathValue("id"), BaseURL: e.URL() + root,
		Attributes: query.Get("attributes"), Excluded: query.Get("excludedAttributes"),
	}
}

func (e endpoint) list(r *http.Request, who authz.Principal) (scim.Object, error) {
	// A filter that was dropped as malformed would match everyone.
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, errkind.Errorf(errkind.ErrInvalid, "the query is not URL-encoded: %w", err)
	}
	start, startErr := strconv.ParseInt(cmp.Or(query.Get("startIndex"), "1"), 10, 32)
	count, countErr := strconv.ParseInt(cmp.Or(query.Get("count"), "100"), 10, 32)
	if startErr != nil || countErr != nil {
		return nil, errkind.Errorf(errkind.ErrInvalid, "startIndex and count must be whole numbers")
	}
	return e.Service.List(r.Context(), e.request(r, who), scim.Query{Filter: query.Get("filter"), Start: int(start), Count: int(count)})
}

func (e endpoint) get(r *http.Request, who authz.Principal) (scim.Object, error) {
	return e.Service.Get(r.Context(), e.request(r, who))
}

func (e endpoint) create(r *http.Request, who authz.Principal) (scim.Object, error) {
	return e.withBody(r, who, e.Service.Create)
}

func (e endpoint) replace(r *http.Request, who authz.Principal) (scim.Object, error) {
	return e.withBody(r, who, e.Service.Replace)
}

func (e endpoint) patch(r *http.Request, who authz.Principal) (scim.Object, error) {
	return e.withBody(r, who, e.Service.Patch)
}

func (e endpoint) delete(r *http.Request, who authz.Principal) (scim.Object, error) {
	return nil, e.Service.Delete(r.Context(), e.request(r, who))
}

// withBody takes the body for JSON, whatever the client calls it.
func (e endpoint) withBody(r *http.Request, who authz.Principal, do func(context.Context, scim.Request, scim.Object) (scim.Object, error)) (scim.Object, error) {
	text, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, errkind.Errorf(errkind.ErrInvalid, "the request was cut short (send it again): %w", err)
	}
	body, err := scim.Decode(text)
	if err != nil {
		return nil, err
	}
	return do(r.Context(), e.request(r, who), body)
}
