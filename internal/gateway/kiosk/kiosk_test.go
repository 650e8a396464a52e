package kiosk_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/keyward-project/keyward/internal/gateway/kiosk"
)

// tablet is a browser without the browser: it keeps a cookie and sends forms.
type tablet struct {
	t       *testing.T
	handler *kiosk.Handler
	cookie  *http.Cookie
	origin  string
}

// send posts a form, or gets the page if there is none, and returns the body.
func (b *tablet) send(page, form string, want int) string {
	b.t.Helper()
	method := http.MethodGet
	if form != "" {
		method = http.MethodPost
	}
	r := httptest.NewRequestWithContext(b.t.Context(), method, kiosk.Path+page, strings.NewReader(form))
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	r.Header.Set("Origin", b.origin)
	if b.cookie != nil {
		r.AddCookie(b.cookie)
	}
	w := httptest.NewRecorder()
	b.handler.ServeHTTP(w, r)
	if w.Code != want {
		b.t.Fatalf("%s %s answered %d, want %d: %s", method, page, w.Code, want, w.Body)
	}
	if !strings.HasPrefix(w.Header().Get("Content-Security-Policy"), "default-src 'none'") {
		b.t.Errorf("%s has no content security policy", page)
	}
	if cookie, err := http.ParseSetCookie(w.Header().Get("Set-Cookie")); err == nil {
		b.cookie = cookie
	}
	return w.Body.String()
}

func (b *tablet) pair(name string) {
	b.t.Helper()
	b.send("pair", "code="+invite(b.t, b.handler, name).Code, http.StatusSeeOther)
}

func take(g *gateway, key string) string {
	screen, _ := g.Screen(office)
	return fmt.Sprintf("action=take&key=%s&session=%d", key, screen.Session.ID)
}

func TestKiosk(t *testing.T) {
	for name, play := range map[string]func(t *testing.T, g *gateway, b *tablet){
		"a browser that is not paired sees and does nothing": func(t *testing.T, g *gateway, b *tablet) {
			g.badge(teacher)
			for _, b.cookie = range []*http.Cookie{nil, {Name: "keyward_kiosk", Value: "RnJvbnQgb2ZmaWNl."}, {Name: "keyward_kiosk", Value: "!"}} {
				if page := b.send("", "", http.StatusForbidden); strings.Contains(page, office) {
					t.Error("the pairing page names a cabinet")
				}
				b.send("screen", "", http.StatusForbidden)
				b.send("act", take(g, "K-101"), http.StatusForbidden)
			}
			g.wantReleased(t)
		},
		"a code works once, however it is typed, and its link alone spends nothing": func(t *testing.T, _ *gateway, b *tablet) {
			invitation := invite(t, b.handler, office)
			b.send(strings.TrimPrefix(invitation.Link, kiosk.Path), "", http.StatusOK)
			b.send("pair", "code=AAAA-AAAA-AAAA", http.StatusForbidden)
			b.send("pair", "code="+strings.ToLower(strings.ReplaceAll(invitation.Code, "-", "+")), http.StatusSeeOther)
			b.send("pair", "code="+invitation.Code, http.StatusForbidden)
		},
		"a code expires": func(t *testing.T, _ *gateway, b *tablet) {
			code := invite(t, b.handler, office).Code
			time.Sleep(kiosk.InvitationLife + time.Second)
			b.send("pair", "code="+code, http.StatusForbidden)
		},
		"a pairing is stored hashed, and survives a restart": func(t *testing.T, g *gateway, b *tablet) {
			b.pair(office)
			if _, token, _ := strings.Cut(b.cookie.Value, "."); strings.Contains(string(g.pairings[office]), token) || !b.cookie.HttpOnly {
				t.Error("the browser's secret can be read")
			}
			b.handler = g.handler()
			b.send("", "", http.StatusOK)
		},
		"a new code ends the old pairing for good": func(t *testing.T, g *gateway, b *tablet) {
			b.pair(office)
			invite(t, b.handler, office)
			b.send("screen", "", http.StatusForbidden)
			b.handler = g.handler()
			b.send("screen", "", http.StatusForbidden)
		},
		"a disk that fails spends no code": func(t *testing.T, g *gateway, b *tablet) {
			code := invite(t, b.handler, office).Code
			g.diskErr = errors.New("disk full")
			b.send("pair", "code="+code, http.StatusServiceUnavailable)
			g.diskErr = nil
			b.send("pair", "code="+code, http.StatusSeeOther)
		},
		"only a cabinet with a kiosk has a code": func(t *testing.T, _ *gateway, b *tablet) {
			if _, err := b.handler.Invite(t.Context(), "Cellar"); err == nil || !strings.Contains(err.Error(), `"Cellar"`) {
				t.Errorf("got %v, want an error that names the cabinet", err)
			}
		},
		"another cabinet's kiosk sees and does nothing here": func(t *testing.T, g *gateway, b *tablet) {
			b.pair(garage)
			g.badge(teacher)
			if screen := b.send("act", take(g, "K-101"), http.StatusOK); strings.Contains(screen, "Teacher") {
				t.Error("the garage shows who is at the office")
			}
			g.wantReleased(t)
		},
		"a paired browser releases only what a badge offers": func(t *testing.T, g *gateway, b *tablet) {
			b.pair(office)
			b.send("act", "action=take&key=K-101&session=1", http.StatusOK)
			g.badge(teacher)
			b.send("act", take(g, "K-104"), http.StatusOK)
			g.wantReleased(t)
			b.send("act", take(g, "K-101"), http.StatusOK)
			g.wantReleased(t, 1)
		},
		"another site's page cannot act, and nonsense is refused": func(t *testing.T, g *gateway, b *tablet) {
			b.pair(office)
			g.badge(teacher)
			b.send("act", "action=take&key=K-101", http.StatusBadRequest)
			b.send("act", take(g, "K-101")+strings.Repeat("&x=y", 2000), http.StatusBadRequest)
			b.origin = "http://elsewhere.example"
			b.send("act", take(g, "K-101"), http.StatusForbidden)
			g.wantReleased(t)
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				g := newGateway(t)
				play(t, g, &tablet{t: t, handler: g.handler()})
			})
		})
	}
}
