package source

import (
	"testing"

	"github.com/keyward-project/keyward/internal/server/admin"
)

func TestASourceSetsALanguageUntilSomeoneChoosesAnother(t *testing.T) {
	s := newSite(t)
	supply := func(code, want string) {
		t.Helper()
		s.sheet(row("1", "Ann", 1).with(func(p *Person) { p.Language = &code }))
		if got := s.person("Ann").Language; got != want {
			t.Errorf("after %q from the source the language is %q, want %q", code, got, want)
		}
	}
	supply("en", "en")
	supply("de", "de")
	s.byHand(admin.ChangePerson(s.person("Ann").ID, admin.PersonChange{Language: new("lv")}))
	for _, code := range []string{"de", "lv", "en", ""} {
		supply(code, "lv")
	}
}
