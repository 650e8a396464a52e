package web_test

import (
	"regexp"
	"testing"

	"github.com/keyward-project/keyward/api/internal/web"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

func TestReleasedRoutesStay(t *testing.T) {
	t.Parallel()
	wildcard := regexp.MustCompile(`\{\w+`)
	var patterns []string
	for _, route := range web.Routes() {
		patterns = append(patterns, wildcard.ReplaceAllString(route.Pattern, "{"))
	}
	release.KeepsRecorded(t, "routes", patterns)
}
