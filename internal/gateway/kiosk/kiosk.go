// Package kiosk serves the touch page beside a cabinet. It comes from the
// gateway, so it works without the server.
//
// It answers only the one browser that is paired with each cabinet, and that
// browser has no power of its own: it shows the choices of whoever has just
// badged, and passes on what they pick or type.
package kiosk

import (
	"cmp"
	"context"
	"embed"
	"log/slog"
	"net/http"
	"strconv"
	"sync"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
)

// Path is where a [Handler] must be mounted.
const Path = "/kiosk/"

const (
	// maxBody is the most that a request may send.
	maxBody = 4 << 10

	contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; " +
		"img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)

//go:embed static templates
var files embed.FS

// Gateway is what a kiosk needs of its gateway. It must be safe for concurrent use.
type Gateway interface {
	// Screen is [cabinet.Machine.Screen] at this moment.
	Screen(name string) (cabinet.Screen, bool)
	// Input steps the cabinets' machine, and returns once Screen shows the outcome.
	Input(ctx context.Context, in cabinet.Input) error
	// CodePad returns the state of a cabinet's pad for codes, and TypeCode presses a key of it.
	CodePad(name string) CodePad
	TypeCode(ctx context.Context, name string, key byte) error
	// Pairing returns what SavePairing last stored for a cabinet, or nil.
	Pairing(ctx context.Context, name string) ([]byte, error)
	// SavePairing stores a digest for good. Nil deletes it.
	SavePairing(ctx context.Context, name string, digest []byte) error
}

// Handler serves the kiosks of all of a gateway's cabinets.
type Handler struct {
	gateway Gateway
	log     *slog.Logger
	pages   pages
	routes  http.Handler

	// mu guards the maps, and is held while a pairing is read or saved. Both
	// are by cabinet.
	mu          sync.Mutex
	invitations map[string]invitation
	paired      map[string][]byte
}

// New returns the handler to mount at [Path].
func New(gateway Gateway, log *slog.Logger) *Handler {
	h := &Handler{
		gateway: gateway, log: log,
		invitations: map[string]invitation{}, paired: map[string][]byte{},
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET "+Path+"{$}", h.home)
	mux.HandleFunc("GET "+Path+"pair", h.pairingForm)
	mux.HandleFunc("POST "+Path+"pair", h.pair)
	mux.HandleFunc("GET "+Path+"static/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, files, "static/"+r.PathValue("file"))
	})
	mux.HandleFunc("GET "+Path+"screen", h.pairedOnly(h.screen))
	mux.HandleFunc("POST "+Path+"act", h.pairedOnly(h.act))
	h.routes = http.MaxBytesHandler(http.NewCrossOriginProtection().Handler(mux), maxBody)
	return h
}

func (h *Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Referrer-Policy", "same-origin")
	header.Set("Cache-Control", "no-store")
	h.routes.ServeHTTP(w, r)
}

func (h *Handler) pairedOnly(next func(w http.ResponseWriter, r *http.Request, name string)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch name, err := h.cabinetOf(r); {
		case err != nil:
			h.fail(w, err)
		case name == "":
			http.Error(w, "This browser is not paired with a cabinet.", http.StatusForbidden)
		default:
			next(w, r, name)
		}
	}
}

func (h *Handler) home(w http.ResponseWriter, r *http.Request) {
	switch name, err := h.cabinetOf(r); {
	case err != nil:
		h.fail(w, err)
	case name == "":
		h.renderPairing(w, http.StatusForbidden, pairingPage{})
	default:
		// Browsers cap a cookie's life, so each visit renews it.
		if cookie, err := r.Cookie(cookieName); err == nil {
			setCookie(w, r, cookie.Value)
		}
		screen, _ := h.gateway.Screen(name)
		h.render(w, locale.Choose(screen.SiteLanguage), http.StatusOK, "kiosk", cmp.Or(screen.Title, name))
	}
}

func (h *Handler) screen(w http.ResponseWriter, _ *http.Request, name string) {
	screen, _ := h.gateway.Screen(name)
	// The time left travels beside the markup, which then changes only when there is
	// something new to show, and not while someone is about to tap it.
	w.Header().Set("Seconds-Left", strconv.Itoa(secondsLeft(screen)))
	w.Header().Set("Site-Language", locale.Choose(screen.SiteLanguage).Code())
	pad := h.gateway.CodePad(name)
	h.render(w, locale.Choose(pad.Language, screen.Language, screen.SiteLanguage), http.StatusOK, "screen", screenPage(screen, pad))
}

func (h *Handler) act(w http.ResponseWriter, r *http.Request, name string) {
	var in cabinet.Input
	session, err := strconv.ParseUint(r.PostFormValue("session"), 10, 64)
	switch action := r.PostFormValue("action"); {
	case action == "type":
		h.typeKey(w, r, name)
		return
	case action == "ask":
		in = cabinet.Ask{Cabinet: name}
	case action == "cancel":
		in = cabinet.Dismiss{Cabinet: name}
	case err == nil && (action == "take" || action == "return"):
		in = cabinet.Chosen{Cabinet: name, Session: session, Key: decision.KeyID(r.PostFormValue("key")), Return: action == "return"}
	case err == nil && action == "questions":
		in = cabinet.AnswerNow{Cabinet: name, Session: session}
	case err == nil && action == "answer":
		in = cabinet.Answered{Cabinet: name, Prompt: session, Text: r.PostFormValue("text")}
	case err == nil && action == "press" && len(r.PostFormValue("key")) == 1:
		in = cabinet.AnswerKey{Cabinet: name, Prompt: session, Key: r.PostFormValue("key")[0]}
	default:
		http.Error(w, "The action must be ask, cancel or type, or take, return, questions, answer or press with a session.", http.StatusBadRequest)
		return
	}
	if err := h.gateway.Input(r.Context(), in); err != nil {
		h.fail(w, err)
		return
	}
	h.screen(w, r, name)
}

func (h *Handler) fail(w http.ResponseWriter, err error) {
	h.log.Warn("the kiosk cannot answer", "error", err)
	http.Error(w, "The gateway cannot answer just now. Its log says why.", http.StatusServiceUnavailable)
}
