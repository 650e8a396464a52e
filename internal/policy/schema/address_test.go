package schema_test

import (
	"testing"

	"github.com/keyward-project/keyward/internal/policy/schema"
)

func TestAnAddressIsOneBareAddress(t *testing.T) {
	for _, text := range []string{"ann@example.org", "o'brien+keys@mail.school-7.example", "jörg@büro.example", "ann_x.example#EXT#@tenant.example"} {
		if !schema.IsAddress(text) {
			t.Errorf("%q is refused", text)
		}
	}
	for _, text := range []string{
		"", "n/a", "ann@", "@example.org", "ann@example", "ann@example..org", "ann@example.org.", "ann@example,org", "ann@-x.org", "ann@x.org/",
		"ann lee@example.org", "ann\u00a0lee@example.org", "ann\u200b@example.org", "Ann <ann@example.org>", "a@example.org; b@example.org", "ann@[127.0.0.1]",
	} {
		if schema.IsAddress(text) {
			t.Errorf("%q passes", text)
		}
	}
}
