// Package scimapi serves SCIM 2.0 over HTTP. Package scim does the work.
package scimapi

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/api/internal/scimapi/scimerror"
	"github.com/keyward-project/keyward/api/internal/signin"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/scim"
	"github.com/keyward-project/keyward/internal/server/store"
)

const (
	// Prefix starts every path that the handler answers.
	Prefix = "/scim/"
	root   = Prefix + "v2"

	maxBody = 1 << 20
)

// Options configure [New].
type Options struct {
	Service *scim.Service
	// URL returns the server's address for others.
	URL func() string
	Log *slog.Logger
}

type handler struct {
	Options
	mux *http.ServeMux
}

// methods are the functions of one path. One that returns no object answers 204.
type methods map[string]func(*http.Request, authz.Principal) (scim.Object, error)

// New returns a handler for requests that have passed [signin.Guard.Wrap].
func New(o Options) http.Handler {
	h := &handler{o, http.NewServeMux()}
	for _, kind := range []scim.Kind{scim.User, scim.Group} {
		e := endpoint{h, kind}
		h.route(kind.Endpoint(), methods{http.MethodGet: e.list, http.MethodPost: e.create})
		h.route(kind.Endpoint()+"/{id}", methods{http.MethodGet: e.get, http.MethodPut: e.replace, http.MethodPatch: e.patch, http.MethodDelete: e.delete})
	}
	for _, name := range []string{"ServiceProviderConfig", "ResourceTypes", "Schemas"} {
		describe := methods{http.MethodGet: func(r *http.Request, _ authz.Principal) (scim.Object, error) {
			return scim.Describe(name, r.PathValue("id"))
		}}
		h.route("/"+name, describe)
		h.route("/"+name+"/{id}", describe)
	}
	h.mux.HandleFunc(Prefix, func(w http.ResponseWriter, _ *http.Request) {
		scimerror.Write(w, http.StatusNotFound, "", "there is no such path (use "+root+"/Users or "+root+"/Groups)")
	})
	return h
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	if who, _ := authz.FromContext(r.Context()); who.Token == "" {
		w.Header().Set("WWW-Authenticate", "Bearer")
		scimerror.Write(w, http.StatusUnauthorized, "", "the token is missing, wrong or expired (`keyward token create` makes one; send it as Authorization: Bearer TOKEN)")
		return
	}
	// A base address that was typed with a final slash doubles it, and clients do not follow redirects.
	r = r.Clone(r.Context())
	r.URL.Path, r.URL.RawPath = path.Clean(r.URL.Path), ""
	r.Body = http.MaxBytesReader(w, r.Body, maxBody)
	h.mux.ServeHTTP(w, r)
}

func (h *handler) route(pattern string, served methods) {
	h.mux.HandleFunc(root+pattern, func(w http.ResponseWriter, r *http.Request) {
		serve := served[r.Method]
		if serve == nil {
			allowed := strings.Join(slices.Sorted(maps.Keys(served)), ", ")
			w.Header().Set("Allow", allowed)
			scimerror.Write(w, http.StatusMethodNotAllowed, "", "this path takes only "+allowed)
			return
		}
		who, _ := authz.FromContext(r.Context())
		answer, err := serve(r, who)
		switch {
		case err != nil:
			h.fail(w, r, err)
			return
		case answer == nil:
			w.WriteHeader(http.StatusNoContent)
			return
		}
		w.Header().Set("Content-Type", scimerror.ContentType)
		if r.Method == http.MethodPost {
			w.Header().Set("Location", fmt.Sprintf("%s%s%s/%s", h.URL(), root, pattern, answer["id"]))
			w.WriteHeader(http.StatusCreated)
		}
		_ = json.NewEncoder(w).Encode(answer) // fails only if the client has gone
	})
}

// fail shows an error that is the caller's to mend. Any other may name hosts and
// tables, and goes to the log.
func (h *handler) fail(w http.ResponseWriter, r *http.Request, err error) {
	status, scimType, detail := http.StatusBadRequest, "", err.Error()
	if refusal, ok := errors.AsType[*scim.Error](err); ok {
		scimType = refusal.Type
	}
	switch {
	case errors.As(err, new(*http.MaxBytesError)):
		status, detail = http.StatusRequestEntityTooLarge, "the body is over the limit of 1 MiB (send a large group's members in several PATCH requests)"
	case errors.Is(err, errkind.ErrInvalid):
	case errors.Is(err, errkind.ErrForbidden):
		status = http.StatusForbidden
	case errors.Is(err, errkind.ErrNotFound):
		status = http.StatusNotFound
	case errors.Is(err, errkind.ErrConflict), errors.Is(err, errkind.ErrRefused):
		status = http.StatusConflict
	case store.Unavailable(err):
		status, detail = http.StatusServiceUnavailable, signin.Outage(err).String()
	default:
		status, detail = http.StatusInternalServerError, "the server failed (its log says why)"
	}
	if status >= http.StatusInternalServerError && r.Context().Err() == nil {
		h.Log.ErrorContext(r.Context(), "a request failed", "route", r.Pattern, "error", err)
	}
	scimerror.Write(w, status, scimType, detail)
}
