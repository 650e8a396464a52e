package schema

import (
	"strings"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
)

// LanguageField is the name of the field that holds a person's or the site's language.
const LanguageField = "language"

// ParseLanguage returns the code of a language on offer, given as "de", "de-AT" or
// "Deutsch". Empty text is no choice, and stays empty.
func ParseLanguage(text string) (string, error) {
	if text = strings.TrimSpace(text); text == "" {
		return "", nil
	}
	base, _, _ := strings.Cut(strings.ReplaceAll(text, "_", "-"), "-")
	var codes []string
	for _, l := range locale.All() {
		if strings.EqualFold(text, l.Code()) || strings.EqualFold(base, l.Code()) {
			return l.Code(), nil
		}
		codes = append(codes, l.Code())
	}
	for _, l := range locale.All() {
		if strings.EqualFold(text, l.Name()) {
			return l.Code(), nil
		}
	}
	return "", errkind.Errorf(errkind.ErrInvalid, "unknown language %q (use one of %s)", text, strings.Join(codes, ", "))
}
