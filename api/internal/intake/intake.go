// Package intake limits what the requests in progress hold together.
//
// Requests of different kinds never share a limit. So neither large requests
// nor a flood from strangers can hold up a block or a lockdown, which are small
// and signed in, and a sign-in always finds room.
package intake

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/keyward-project/keyward/api/internal/scimapi/scimerror"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
)

const (
	// smallBody is the most that a request without a sign-in may send. A signed-in
	// body of this size never waits.
	smallBody = 16 << 10
	// maxBody is the routes' own limit. Decoded, a body may take a hundred times its size.
	maxBody = 1 << 20
	// largeBodies is what all the bodies above smallBody may add up to, and
	// largeWait how long one waits for room.
	largeBodies = 4 * maxBody
	largeWait   = time.Second
	// maxPerCaller is how many reads, and how many changes, a person or token may have in progress.
	maxPerCaller = 512
	// An import or export holds a whole policy.
	importsAtOnce, exportsAtOnce = 1, 2
)

// Options tell requests apart.
type Options struct {
	// Imports and Exports are the paths that take and give a whole policy.
	Imports, Exports []string
	// Address is the same for all requests that count as one client's.
	Address func(*http.Request) string
}

type handler struct {
	Options
	next                    http.Handler
	anonymous               anonymousRequests
	large, imports, exports *semaphore.Weighted

	mu      sync.Mutex // guards callers
	callers map[caller]int
}

// caller keeps reads apart from changes, so that open streams never refuse a change.
type caller struct {
	name  string
	reads bool
}

// Wrap returns a handler for requests whose context has their principal, if they have one.
func Wrap(next http.Handler, options Options) http.Handler {
	return &handler{
		Options: options, next: next, callers: map[caller]int{},
		large: semaphore.NewWeighted(largeBodies), imports: semaphore.NewWeighted(importsAtOnce), exports: semaphore.NewWeighted(exportsAtOnce),
	}
}

func (h *handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	who, signedIn := authz.FromContext(r.Context())
	if !signedIn {
		ctx, leave := h.anonymous.enter(r.Context(), w, h.Address(r))
		defer leave()
		r = r.WithContext(ctx)
		r.Body = http.MaxBytesReader(w, r.Body, smallBody)
		h.next.ServeHTTP(w, r)
		return
	}
	c := caller{who.By(), r.Method == http.MethodGet}
	defer h.count(c, -1)
	switch {
	case h.count(c, +1) > maxPerCaller:
		refuse(w, r, http.StatusTooManyRequests, locale.T("you have %d requests in progress (wait for some to end)", maxPerCaller))
	case r.Method == http.MethodPost && slices.Contains(h.Imports, r.URL.Path):
		h.serveWithin(r.Context(), h.imports, 1, w, r)
	case slices.Contains(h.Exports, r.URL.Path):
		h.serveWithin(r.Context(), h.exports, 1, w, r)
	default:
		h.serveBySize(w, r)
	}
}

// count changes the number of a caller's requests, and returns it.
func (h *handler) count(c caller, change int) int {
	h.mu.Lock()
	defer h.mu.Unlock()
	n := h.callers[c] + change
	if h.callers[c] = n; n == 0 {
		delete(h.callers, c)
	}
	return n
}

func (h *handler) serveBySize(w http.ResponseWriter, r *http.Request) {
	size := min(r.ContentLength, maxBody)
	if size < 0 {
		// Without a stated length, only reading tells a small body from a large one.
		body := bufio.NewReaderSize(r.Body, smallBody+1)
		if _, err := body.Peek(smallBody + 1); err == nil {
			size = maxBody
		} else if !errors.Is(err, io.EOF) {
			refuse(w, r, http.StatusBadRequest, locale.T("the request was cut short (send it again)"))
			return
		}
		r = r.WithContext(r.Context())
		r.Body = io.NopCloser(body)
	}
	if size <= smallBody {
		h.next.ServeHTTP(w, r)
		return
	}
	wait, cancel := context.WithTimeout(r.Context(), largeWait)
	defer cancel()
	h.serveWithin(wait, h.large, size, w, r)
}

// serveWithin leaves the body unread until there is room, or wait ends.
func (h *handler) serveWithin(wait context.Context, room *semaphore.Weighted, size int64, w http.ResponseWriter, r *http.Request) {
	if room.Acquire(wait, size) != nil {
		refuse(w, r, http.StatusServiceUnavailable, locale.T("the server is busy with other large requests (try again shortly)"))
		return
	}
	defer room.Release(size)
	h.next.ServeHTTP(w, r)
}

// refuse answers as the API or SCIM does, or with the bare text that the web app's script shows.
func refuse(w http.ResponseWriter, r *http.Request, status int, message locale.Phrase) {
	w.Header().Set("Retry-After", "1")
	if scimerror.Expected(r) {
		scimerror.Write(w, status, "", message.String())
		return
	}
	if !strings.HasPrefix(r.URL.Path, "/api/") {
		http.Error(w, locale.Choose(r.Header.Get("Accept-Language")).T("That did not work: %s.", message), status)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]string{"error": message.String()}) // fails only if the client has gone
}
