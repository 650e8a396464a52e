package server

import (
	"context"
	"fmt"
	"net/http"
	"runtime/debug"
	"time"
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
	// Anyone may ask, so the cause, which names hosts and users, stays in the log.
	if s.store.Ping(ctx) != nil {
		http.Error(w, "the database does not answer (the server's log says why)", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ready")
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
