package kiosk

import (
	"bytes"
	"html/template"
	"math"
	"net/http"
	"time"

	"github.com/keyward-project/keyward/cabinet"
)

func parsePages() *template.Template {
	return template.Must(template.ParseFS(files, "templates/*.html"))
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

func (h *Handler) render(w http.ResponseWriter, status int, page string, data any) {
	var body bytes.Buffer
	if err := h.pages.ExecuteTemplate(&body, page, data); err != nil {
		h.fail(w, err)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = body.WriteTo(w) // A browser that has gone will ask again.
}
