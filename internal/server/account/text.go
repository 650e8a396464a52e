package account

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
)

// Limits in characters, beside those of [Options].
const (
	MinPassword  = 8
	MaxTokenName = 64
)

// checkLength counts an accented letter as one character however it was typed.
// It never quotes the text, which may be a password.
func checkLength(what locale.Phrase, text string, limit int) error {
	switch {
	case text == "":
		return errkind.Errorf(errkind.ErrInvalid, "the %s is missing", what)
	case !utf8.ValidString(text):
		return errkind.Errorf(errkind.ErrInvalid, "the %s is not UTF-8 text", what)
	case characters(text) > limit:
		return errkind.Errorf(errkind.ErrInvalid, "the %s is longer than %d characters", what, limit)
	}
	return nil
}

func characters(text string) int { return utf8.RuneCountInString(norm.NFC.String(text)) }

// checkName refuses what would let two names look alike, or upset a terminal.
func checkName(what locale.Phrase, name string, limit int) error {
	if err := checkLength(what, name, limit); err != nil {
		return err
	}
	if name != strings.TrimSpace(name) || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return errkind.Errorf(errkind.ErrInvalid, "the %s cannot start or end with a space, or hold an invisible character", what)
	}
	return nil
}

func (a *Accounts) checkNewPassword(password string) error {
	if err := checkLength(locale.T("password"), password, a.options.MaxPassword); err != nil {
		return err
	}
	if characters(password) < MinPassword {
		return errkind.Errorf(errkind.ErrInvalid, "the password is shorter than %d characters", MinPassword)
	}
	return nil
}

// fold returns a user name as it is compared: without regard to case, to how a
// letter is encoded, or to the space that a phone's keyboard adds.
func fold(username string) string {
	return storable(norm.NFKC.String(cases.Fold().String(norm.NFKC.String(strings.TrimSpace(username)))))
}

// storable replaces the bytes at which Postgres would fail instead of finding nothing.
func storable(text string) string {
	return strings.ReplaceAll(strings.ToValidUTF8(text, "\x01"), "\x00", "\x01")
}
