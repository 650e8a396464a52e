package yamlfile_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

type document struct {
	Name    string        `yaml:"name"`
	Count   int8          `yaml:"count"`
	On      bool          `yaml:"on"`
	Wait    time.Duration `yaml:"wait"`
	Address *int          `yaml:"address"`
	Tags    []string      `yaml:"tags"`
	Parts   []document    `yaml:"parts"`
}

func read[T any](text string, v *T) error {
	return yamlfile.Read(strings.NewReader(text), "f.yaml", 4096, v)
}

func TestReads(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("name: Rīga\r\n")
	if err != nil {
		t.Fatal(err)
	}
	for name, c := range map[string]struct {
		text string
		want document
	}{
		"an empty file":             {"# nothing\n", document{}},
		"text stays as typed":       {"name: 0123\ntags: [no, 1e3, 0x10, true]", document{Name: "0123", Tags: []string{"no", "1e3", "0x10", "true"}}},
		"a leading zero is decimal": {"count: 010", document{Count: 10}},
		"zero differs from absent":  {"address: 0", document{Address: new(0)}},
		"durations and switches":    {"wait: 1m30s\non: Yes", document{Wait: 90 * time.Second, On: true}},
		"JSON":                      {"{\n\t\"name\": \"\\u0101\",\n\t\"count\": 2\n}", document{Name: "ā", Count: 2}},
		"a byte-order mark":         {"\ufeffname: a", document{Name: "a"}},
		"UTF-16 from Windows":       {utf16, document{Name: "Rīga"}},
		"a merged anchor": {
			"parts:\n- &a {name: a, count: 1}\n- {name: b, <<: *a}",
			document{Parts: []document{{Name: "a", Count: 1}, {Name: "b", Count: 1}}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			var got document
			if err := read(c.text, &got); err != nil || !reflect.DeepEqual(got, c.want) {
				t.Errorf("got %+v, %v; want %+v", got, err, c.want)
			}
		})
	}
}

func TestRefuses(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"an unknown key":       {"name: a\ncuont: 1", `f.yaml:2: unknown key "cuont" (the nearest known key is "count")`},
		"a repeated key":       {"name: a\nname: b", `f.yaml:2: mapping key "name" already defined`},
		"a word for a number":  {"\ncount: two", `f.yaml:2: count: "two" is not a whole number`},
		"too large a number":   {"count: 300", "f.yaml:1: count: 300 is out of range"},
		"a bare duration":      {"wait: 5", `f.yaml:1: wait: "5" is not a duration`},
		"a value for a list":   {"tags: a", "f.yaml:1: tags: expected a list"},
		"a list for a value":   {"name: [a]", "f.yaml:1: name: expected a single value"},
		"an empty list entry":  {"parts:\n- name: a\n-\n", "f.yaml:3: parts: the list has an empty entry"},
		"a second document":    {"name: a\n---\nname: b", "f.yaml:3: a second document"},
		"a legacy code page":   {"on: true\nname: R\xeega", "f.yaml:2: this is not UTF-8 text"},
		"an unclosed bracket":  {"on: true\ntags: [a", "f.yaml:2: "},
		"too large a file":     {strings.Repeat("#", 5000), "f.yaml: the file is larger than the limit of 4096 bytes"},
		"an alias of itself":   {"parts: &a [{parts: *a}]", "f.yaml:1: parts: "},
		"a merge of itself":    {"parts: [&a {<<: *a}]", "f.yaml:1: <<: a mapping cannot merge itself"},
		"an unknown alias":     {"name: *a", "f.yaml:1: name: no anchor &a"},
		"a tag typed as text":  {"name: !lab x", `f.yaml:1: name: a value that starts with "!" needs quotes`},
		"a value for the file": {"hello", "f.yaml:1: expected a mapping"},
	} {
		t.Run(name, func(t *testing.T) {
			if err := read(c.text, &document{}); err == nil || !strings.HasPrefix(err.Error(), c.want) {
				t.Errorf("got %v, want %s", err, c.want)
			}
		})
	}
}

func TestLaterChecksFindTheKeysLine(t *testing.T) {
	var v struct {
		At   yamlfile.Position
		Name string `yaml:"name"`
		Port string `yaml:"port"`
	}
	if err := read("\nname: a\nport: b", &v); err != nil {
		t.Fatal(err)
	}
	for key, want := range map[string]string{"port": "f.yaml:3: port: bad", "absent": "f.yaml:2: absent: bad"} {
		if got := v.At.Errorf(key, "bad").Error(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
