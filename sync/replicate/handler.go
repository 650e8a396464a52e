package replicate

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/keyward-project/keyward/sync/capability"
)

// serverStallTimeout is how long the server waits for a gateway that has stopped
// sending or reading.
const serverStallTimeout = time.Minute

// Handler is the server's end. Mount it at [Prefix], on a server without read or
// write timeouts: it sets its own. It keeps nothing that another server on the
// same store would need.
type Handler struct {
	clock    ServerClock
	store    Store
	log      *slog.Logger
	mux      *http.ServeMux
	hub      *hub
	narrower narrower
	requests *inFlight
}

// NewHandler returns a handler, which needs [Handler.Run] to learn of changes.
// The log may be nil.
func NewHandler(store Store, log *slog.Logger) *Handler {
	h := &Handler{store: store, log: cmp.Or(log, slog.New(slog.DiscardHandler)), mux: http.NewServeMux(), hub: newHub(store), requests: new(inFlight)}
	h.narrower.store, h.narrower.table = store, capability.Declared()
	h.mux.HandleFunc("POST "+Prefix+"enrol", h.open(h.enroll))
	h.mux.HandleFunc("GET "+Prefix+"journals/{journal}", h.guarded(h.head))
	h.mux.HandleFunc("POST "+Prefix+"journals/{journal}", h.guarded(within(batchBudget, h.ingest)))
	h.mux.HandleFunc("GET "+Prefix+"journals/{journal}/marks", h.guarded(h.marks))
	h.mux.HandleFunc("POST "+Prefix+"poll", h.open(h.poll))
	h.mux.HandleFunc("PUT "+Prefix+"report", h.guarded(within(reportBudget, h.report)))
	h.mux.HandleFunc("PUT "+Prefix+"kept", h.guarded(within(keptBudget, h.kept)))
	h.mux.HandleFunc("PUT "+Prefix+"hardware", h.guarded(within(reportBudget, h.hardware)))
	h.mux.HandleFunc("PUT "+Prefix+"tasks/{id}", h.guarded(within(resultBudget, h.taskResult)))
	return h
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) { h.mux.ServeHTTP(w, r) }

// Run passes the store's changes on to the waiting gateways until ctx ends, and
// then lets them go. Call it once, and end it before shutting the server down.
func (h *Handler) Run(ctx context.Context) {
	paced := make(chan struct{})
	go func() {
		defer close(paced)
		h.hub.run(ctx)
	}()
	var retry backoff
	for ctx.Err() == nil {
		if err := h.store.Watch(ctx, h.hub.notify); err != nil && ctx.Err() == nil {
			h.log.Warn("cannot watch the database for changes", "error", err)
		}
		retry.wait(ctx, nil)
	}
	<-paced
}

// exchange is one request and its answer. Each read and write renews a deadline,
// so that a slow link is served and a stalled one is dropped.
type exchange struct {
	*http.Request
	w       http.ResponseWriter
	control *http.ResponseController
	written bool
	memory  reservation
}

func (x *exchange) Read(p []byte) (int, error) {
	_ = x.control.SetReadDeadline(time.Now().Add(serverStallTimeout)) // not every writer has deadlines
	// Only what has arrived is counted, so a stalled link holds no more than it sent.
	n, err := x.Body.Read(p)
	return n, cmp.Or(x.memory.grow(n), err)
}

func (x *exchange) Write(p []byte) (int, error) {
	_ = x.control.SetWriteDeadline(time.Now().Add(serverStallTimeout))
	x.written = true
	return x.w.Write(p)
}

func (x *exchange) body(limit int64) ([]byte, error) {
	data, err := io.ReadAll(http.MaxBytesReader(x.w, io.NopCloser(x), limit))
	if errors.Is(err, errBusy) {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("%w: reading at most %d bytes: %w", errBadRequest, limit, err)
	}
	// A deadline that passed later would cancel the request's context.
	_ = x.control.SetReadDeadline(time.Time{})
	return data, nil
}

func receive[T any](x *exchange, maxBytes int64, maxValues int) (message T, err error) {
	data, err := x.body(maxBytes)
	if err != nil {
		return message, err
	}
	values, err := checkValues(data, maxValues)
	if err != nil {
		return message, fmt.Errorf("%w: %w", errBadRequest, err)
	}
	if err := x.memory.grow(values * valueCost); err != nil {
		return message, err
	}
	if err := json.Unmarshal(data, &message); err != nil {
		return message, fmt.Errorf("%w: %w", errBadRequest, err)
	}
	return message, nil
}

func answer[T any](x *exchange, status int, message T) error {
	if !x.written {
		x.w.Header().Set("Content-Type", "application/json")
		x.w.WriteHeader(status)
	}
	return json.NewEncoder(x).Encode(message)
}

func (h *Handler) open(route func(*exchange) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		x := &exchange{Request: r, w: w, control: http.NewResponseController(w)}
		w.Header().Set("Cache-Control", "no-store")
		if err := route(x); err != nil {
			h.refuse(x, err)
		}
	}
}

func (h *Handler) guarded(route func(*exchange, Enrolment) error) http.HandlerFunc {
	return h.open(func(x *exchange) error {
		gateway, err := h.authenticate(x)
		if err != nil {
			return err
		}
		leave, err := h.requests.enter(gateway.Name, x.Pattern)
		if err != nil {
			return err
		}
		defer leave()
		return route(x, gateway)
	})
}

// within has all of a route's requests share a budget of memory.
func within(bytes int64, route func(*exchange, Enrolment) error) func(*exchange, Enrolment) error {
	budget := semaphore.NewWeighted(bytes)
	return func(x *exchange, gateway Enrolment) error {
		x.memory.budget = budget
		defer x.memory.release()
		return route(x, gateway)
	}
}

func (h *Handler) authenticate(x *exchange) (Enrolment, error) {
	secret, ok := strings.CutPrefix(x.Header.Get("Authorization"), "Bearer ")
	if !ok || secret == "" {
		return Enrolment{}, ErrUnknownGateway
	}
	return h.store.Authenticate(x.Context(), digest(secret))
}

// refuse keeps the store's own errors for the log: a caller may be anyone.
func (h *Handler) refuse(x *exchange, err error) {
	status, body := http.StatusServiceUnavailable, refusal{"unavailable", "its database failed (see the server's log)"}
	if errors.Is(err, errBusy) {
		body.Message = errBusy.Error()
	}
	for _, known := range wireErrors() {
		if errors.Is(err, known.err) {
			status, body = known.status, refusal{known.code, err.Error()}
		}
	}
	if x.Context().Err() == nil && !errors.Is(err, ErrMoved) {
		h.log.Warn("refused a gateway's request", "route", x.Pattern, "from", x.RemoteAddr, "error", err)
	}
	// An answer that has begun is left without its end, which the gateway notices.
	if !x.written {
		_ = answer(x, status, body)
	}
}

func (h *Handler) enroll(x *exchange) error {
	request, err := receive[enrollRequest](x, maxToken, maxPollValues)
	if err != nil {
		return err
	}
	name, err := h.store.Redeem(x.Context(), digest(request.Token), request.Credential)
	if err != nil {
		return err
	}
	h.hub.notify(Notice{Gateway: name})
	return answer(x, http.StatusOK, enrollAnswer{Name: name})
}

func (h *Handler) report(x *exchange, gateway Enrolment) error {
	r, err := receive[Report](x, maxReportBody, maxReportValues)
	if err != nil {
		return err
	}
	whole, digest := r.Revision.split()
	r.Revision, r.Narrowed = whole, digest != ""
	return h.store.SaveReport(x.Context(), gateway.Name, r)
}

func (h *Handler) kept(x *exchange, gateway Enrolment) error {
	query := x.URL.Query()
	number, err := strconv.ParseInt(query.Get("number"), 10, 64)
	if err != nil || number < 1 {
		return fmt.Errorf("%w: number must be that of a revision", errBadRequest)
	}
	policy, err := x.body(maxKeptBody)
	if err != nil {
		return err
	}
	return h.store.SaveKept(x.Context(), gateway.Name, Revision{number, query.Get("stamp")}, policy)
}
