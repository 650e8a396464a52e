package kiosk

import (
	"bytes"
	"html/template"
	"math"
	"net/http"
	"sync"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/internal/locale"
)

// pages parses the templates once for each language that is shown.
type pages struct {
	mu     sync.Mutex // guards parsed
	parsed map[*locale.Locale]*template.Template
}

func (p *pages) in(l *locale.Locale) *template.Template {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.parsed == nil {
		p.parsed = map[*locale.Locale]*template.Template{}
	}
	if p.parsed[l] == nil {
		funcs := template.FuncMap{"when": func(t time.Time) string { return l.Time(t, locale.ShortDayTime) }}
		p.parsed[l] = template.Must(template.New("").Funcs(l.Funcs()).Funcs(funcs).ParseFS(files, "templates/*.html"))
	}
	return p.parsed[l]
}

type pairingPage struct {
	Code    string
	Refused bool
}

// screenView is a screen with its choices sorted under their headings.
type screenView struct {
	cabinet.Screen
	Pad                       CodePad
	Returns, Takes, ForOthers []cabinet.Choice
}

func screenPage(s cabinet.Screen, pad CodePad) screenView {
	view := screenView{Screen: s, Pad: pad}
	if s.Session == nil {
		return view
	}
	for _, c := range s.Session.Choices {
		switch {
		case c.ForOther:
			view.ForOthers = append(view.ForOthers, c)
		case c.Return:
			view.Returns = append(view.Returns, c)
		default:
			view.Takes = append(view.Takes, c)
		}
	}
	return view
}

// Answers are those that the question offers.
func (v screenView) Answers() []string { return cabinet.ChoicesOf(v.Prompt.Question) }

// MaxAnswer is the most characters in a text.
func (screenView) MaxAnswer() int { return cabinet.MaxAnswer }

// secondsLeft returns how long the screen waits for the person, or 0.
func secondsLeft(s cabinet.Screen) int {
	var left time.Duration
	switch {
	case s.Session != nil:
		left = s.Session.Left
	case s.Prompt != nil:
		left = s.Prompt.Left
	case s.Approval != nil:
		left = s.Approval.Left
	}
	return int(math.Ceil(left.Seconds()))
}

func (h *Handler) renderPairing(w http.ResponseWriter, status int, page pairingPage) {
	screen, _ := h.gateway.Screen("")
	h.render(w, locale.Choose(screen.SiteLanguage), status, "pair", page)
}

func (h *Handler) render(w http.ResponseWriter, l *locale.Locale, status int, page string, data any) {
	var body bytes.Buffer
	if err := h.pages.in(l).ExecuteTemplate(&body, page, data); err != nil {
		h.fail(w, err)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Language", l.Code())
	w.WriteHeader(status)
	_, _ = body.WriteTo(w) // A browser that has gone will ask again.
}
