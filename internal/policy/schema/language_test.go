package schema_test

import (
	"testing"

	"github.com/keyward-project/keyward/internal/policy/schema"
)

func TestALanguageIsStoredAsItsCode(t *testing.T) {
	for text, want := range map[string]string{"": "", " DE ": "de", "de-AT": "de", "lv_LV": "lv", "English": "en", "fr": "", "en de": ""} {
		if got, err := schema.ParseLanguage(text); got != want || (err == nil) != (want != "" || text == "") {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
}
