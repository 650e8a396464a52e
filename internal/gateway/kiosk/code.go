package kiosk

import (
	"net/http"
	"strings"
)

// CodePad is the keypad on the screen of a cabinet that takes codes. The gateway keeps
// what has been typed, and the page shows only how much that is.
type CodePad struct {
	// Offered says that the cabinet takes codes, and Open that one is being typed.
	Offered, Open bool
	Typed         int
	// AwaitsPIN says that a PIN is due on the cabinet's own keypad.
	AwaitsPIN bool
	// Language is that of the person whose PIN is due.
	Language string
}

// Dots stands for the digits typed so far.
func (p CodePad) Dots() string { return strings.Repeat("•", p.Typed) }

// Digits are those of the pad's first three rows.
func (CodePad) Digits() []string { return strings.Split("123456789", "") }

// typeKey passes on one key of the pad: '*' opens or clears it, and '#' ends the entry.
func (h *Handler) typeKey(w http.ResponseWriter, r *http.Request, name string) {
	key := r.PostFormValue("key")
	if len(key) != 1 || !strings.ContainsAny(key, "0123456789*#") {
		http.Error(w, "The key must be one digit, * or #.", http.StatusBadRequest)
		return
	}
	if err := h.gateway.TypeCode(r.Context(), name, key[0]); err != nil {
		h.fail(w, err)
		return
	}
	h.screen(w, r, name)
}
