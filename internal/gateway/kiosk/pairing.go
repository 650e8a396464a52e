package kiosk

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// InvitationLife is how long a pairing code can be used.
const InvitationLife = 15 * time.Minute

const (
	cookieName = "keyward_kiosk"
	// cookieLife is the longest that browsers allow.
	cookieLife = 400 * 24 * time.Hour
)

// Invitation lets one browser pair with a cabinet, once.
type Invitation struct {
	// Code is for typing into the page at [Path].
	Code string
	// Link is a path on the gateway's listener that fills the code in.
	Link string
}

// invitation is kept in memory only, where the monotonic clock can time it.
type invitation struct {
	digest  []byte
	expires time.Time
}

// digest needs no salt or stretching: every secret here is long and random.
func digest(secret string) []byte {
	sum := sha256.Sum256([]byte(secret))
	return sum[:]
}

func matches(stored []byte, secret string) bool {
	return subtle.ConstantTimeCompare(stored, digest(secret)) == 1
}

// Invite makes a pairing code for a cabinet. The browser that was paired with
// it, and any earlier code, stop working at once.
func (h *Handler) Invite(ctx context.Context, name string) (Invitation, error) {
	if _, ok := h.gateway.Screen(name); !ok {
		return Invitation{}, fmt.Errorf("cabinet %q has no kiosk (check its name, and set `choose: kiosk`)", name)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if err := h.save(ctx, name, nil); err != nil {
		return Invitation{}, err
	}
	secret := rand.Text()[:12] // 60 bits, which nobody guesses within InvitationLife.
	h.invitations[name] = invitation{digest: digest(secret), expires: time.Now().Add(InvitationLife)}
	code := secret[:4] + "-" + secret[4:8] + "-" + secret[8:]
	return Invitation{Code: code, Link: Path + "pair?code=" + code}, nil
}

func (h *Handler) save(ctx context.Context, name string, digest []byte) error {
	if err := h.gateway.SavePairing(ctx, name, digest); err != nil {
		return fmt.Errorf("store the pairing of cabinet %q: %w", name, err)
	}
	h.paired[name] = digest
	return nil
}

// redeem trades a code for a browser's cookie, which is empty if the code is no good.
func (h *Handler) redeem(ctx context.Context, code string) (cookie string, err error) {
	// Codes have no 0, 1 or 8, so whoever types one means the letter like it.
	secret := strings.NewReplacer("-", "", " ", "", "0", "O", "1", "I", "8", "B").Replace(strings.ToUpper(code))
	h.mu.Lock()
	defer h.mu.Unlock()
	for name, invited := range h.invitations {
		if !matches(invited.digest, secret) || time.Now().After(invited.expires) {
			continue
		}
		token := rand.Text()
		if err := h.save(ctx, name, digest(token)); err != nil {
			return "", err
		}
		delete(h.invitations, name)
		h.log.Info("a browser is now the cabinet's kiosk", "cabinet", name)
		return base64.RawURLEncoding.EncodeToString([]byte(name)) + "." + token, nil
	}
	return "", nil
}

// cabinetOf returns the cabinet that a request's browser is paired with, or "".
func (h *Handler) cabinetOf(r *http.Request) (string, error) {
	name, token := credentials(r)
	if _, ok := h.gateway.Screen(name); !ok {
		return "", nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	stored, ok := h.paired[name]
	if !ok {
		var err error
		if stored, err = h.gateway.Pairing(r.Context(), name); err != nil {
			return "", fmt.Errorf("read the pairing of cabinet %q: %w", name, err)
		}
		h.paired[name] = stored
	}
	if !matches(stored, token) {
		return "", nil
	}
	return name, nil
}

// credentials returns what a request's cookie claims, if it has a well-formed one.
func credentials(r *http.Request) (name, token string) {
	cookie, err := r.Cookie(cookieName)
	if err != nil {
		return "", ""
	}
	encoded, token, _ := strings.Cut(cookie.Value, ".")
	decoded, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil {
		return "", ""
	}
	return string(decoded), token
}

func setCookie(w http.ResponseWriter, r *http.Request, value string) {
	http.SetCookie(w, &http.Cookie{
		Name: cookieName, Value: value, Path: Path, MaxAge: int(cookieLife.Seconds()),
		HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteStrictMode,
	})
}

// pairingForm spends no code, since a mail or chat program may follow a link.
func (h *Handler) pairingForm(w http.ResponseWriter, r *http.Request) {
	h.renderPairing(w, http.StatusOK, pairingPage{Code: r.URL.Query().Get("code")})
}

func (h *Handler) pair(w http.ResponseWriter, r *http.Request) {
	code := r.PostFormValue("code")
	switch cookie, err := h.redeem(r.Context(), code); {
	case err != nil:
		h.fail(w, err)
	case cookie == "":
		h.renderPairing(w, http.StatusForbidden, pairingPage{Code: code, Refused: true})
	default:
		setCookie(w, r, cookie)
		http.Redirect(w, r, Path, http.StatusSeeOther)
	}
}
