package yamlfile_test

import (
	"errors"
	"testing"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

func FuzzRead(f *testing.F) {
	f.Add("name: !!str a\ncount: 0x1F\nwait: 5s\ntags: [a, 'b', \"c\"]\nparts:\n- &p {name: b}\n- <<: *p\n")
	f.Add("%YAML 1.2\n---\n? name\n: >-\n  a\n  b\nparts: &a [{parts: *a}]\n...\n")
	f.Add("\xFF\xFEo\x00n\x00:\x00 \x00n\x00o\x00")
	f.Fuzz(func(t *testing.T, text string) {
		err := read(text, &document{})
		if fault, ok := errors.AsType[*yamlfile.Error](err); err != nil && (!ok || fault.File != "f.yaml") {
			t.Errorf("the error does not name the file: %v", err)
		}
	})
}
