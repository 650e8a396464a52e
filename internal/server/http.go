package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
)

// The outer limits of a mounted handler's requests.
const (
	requestTime  = 5 * time.Minute
	requestBytes = 1 << 30
)

// checkTime bounds the database's part in a readiness check or a scrape.
const checkTime = 5 * time.Second

func (s *Server) ready(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), checkTime)
	defer cancel()
	// Anyone may ask, so the cause, which names hosts and users, is left out.
	switch err := s.store.Writable(ctx); {
	case err == nil:
		fmt.Fprintln(w, "ready")
	case errors.Is(err, store.ErrBusy):
		http.Error(w, "the database is locked by another writer (`keyward status` says which)", http.StatusServiceUnavailable)
	default:
		http.Error(w, "the database does not answer, or takes no changes (`keyward status` says why)", http.StatusServiceUnavailable)
	}
}

// withDeadlines keeps a slow or endless client from holding a connection.
func withDeadlines(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.ContentLength > requestBytes {
			http.Error(w, "the request is over the limit of 1 GiB", http.StatusRequestEntityTooLarge)
			return
		}
		controller, deadline := http.NewResponseController(w), time.Now().Add(requestTime)
		// These fail only with the connection, which the handler then finds out.
		_ = controller.SetWriteDeadline(deadline)
		if r.ContentLength != 0 { // without a body, a read deadline would end the request's context
			_ = controller.SetReadDeadline(deadline)
		}
		http.MaxBytesHandler(next, requestBytes).ServeHTTP(w, r)
	})
}

// logPanics lifts a handler's panic out of net/http's log, which is otherwise noise.
func (s *Server) logPanics(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		defer func() {
			if cause := recover(); cause != nil {
				if cause != any(http.ErrAbortHandler) {
					s.log.Error("a request failed", "route", r.Pattern, "panic", cause, "stack", string(debug.Stack()))
				}
				panic(http.ErrAbortHandler)
			}
		}()
		next.ServeHTTP(w, r)
	})
}
