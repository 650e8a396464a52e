// Package docs is the manual. Its tests hold it to the code.
package docs

import (
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// read returns the project's files with this suffix, by path.
func read(t *testing.T, suffix string) map[string]string {
	t.Helper()
	root, texts := os.DirFS(".."), map[string]string{}
	err := fs.WalkDir(root, ".", func(name string, _ fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(name, suffix) && !strings.HasSuffix(name, "_test.go") {
			var text []byte
			text, err = fs.ReadFile(root, name)
			texts[name] = string(text)
		}
		return err
	})
	if err != nil || len(texts) == 0 {
		t.Fatalf("found %d files: %v", len(texts), err)
	}
	return texts
}

func TestEveryLinkLeadsSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	pages := read(t, ".md")
	for name, text := range pages {
		for _, match := range link.FindAllStringSubmatch(text, -1) {
			target := name
			if match[1] != "" {
				target = path.Join(path.Dir(name), match[1])
			}
			if _, err := os.Stat(path.Join("..", target)); err != nil {
				t.Errorf("%s links to %s, which does not exist", name, target)
			} else if match[2] != "" && !hasHeading(pages[target], match[2]) {
				t.Errorf("%s links to #%s, which %s lacks", name, match[2], target)
			}
		}
	}
}

func hasHeading(page, anchor string) bool {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for line := range strings.Lines(page) {
		words := strings.TrimSpace(punctuation.ReplaceAllString(line, ""))
		if strings.HasPrefix(line, "#") && strings.ReplaceAll(strings.ToLower(words), " ", "-") == anchor {
			return true
		}
	}
	return false
}

func TestEveryTypeOfEventIsListed(t *testing.T) {
	declaration := regexp.MustCompile(`Type += "([a-z_]+\.[a-z_]+)"`)
	page := read(t, "docs/events.md")["docs/events.md"]
	for name, code := range read(t, ".go") {
		for _, match := range declaration.FindAllStringSubmatch(code, -1) {
			if !strings.Contains(page, "`"+match[1]+"`") {
				t.Errorf("events.md lacks %s, from %s", match[1], name)
			}
		}
	}
}

func TestEveryKeyOfTheYAMLFilesIsDescribed(t *testing.T) {
	tag := regexp.MustCompile(`yaml:"(\w+)`)
	manual := strings.Join(slices.Collect(maps.Values(read(t, ".md"))), "\n")
	for name, code := range read(t, ".go") {
		for _, match := range tag.FindAllStringSubmatch(code, -1) {
			if !regexp.MustCompile("[`.]" + match[1] + "[`:]").MatchString(manual) {
				t.Errorf("the manual lacks the key %s, from %s", match[1], name)
			}
		}
	}
}
