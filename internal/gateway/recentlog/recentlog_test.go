package recentlog

import (
	"log/slog"
	"strings"
	"testing"
)

func TestOnlyTheLatestLinesAreKept(t *testing.T) {
	var b Buffer
	var whole strings.Builder
	log := b.Tee(slog.New(slog.NewTextHandler(&whole, nil))).With("device", "lab")
	for i := range 2000 {
		log.Info("polled", "round", i)
	}
	log.Debug("a detail")
	lines := b.Lines(nil)
	if size := len(strings.Join(lines, "")); size > maxBytes || size < maxBytes-maxLine || !strings.HasSuffix(lines[len(lines)-1], "device=lab round=1999") {
		t.Errorf("kept %d bytes, ending in %q", size, lines[len(lines)-1])
	}
	if got := strings.Count(whole.String(), "\n"); got != 2000 {
		t.Errorf("the log itself has %d lines", got)
	}
}

func TestSecretsAreTakenOut(t *testing.T) {
	for name, text := range map[string]string{
		"a known one":              "wrong password hunter2",
		"one that is quoted":       `bad value: a "hunter" b`,
		"one that is quoted twice": `bad value "a \"hunter\" b"`,
		"one that holds another":   "hunter2 and hunter",
		"a join token":             "bad token kwjoin1.hunter-_x",
		"a device's key":           "key 0123456789abcdef0123456789ABCDEF",
		"a proxy's password":       "http://ann:hunter@proxy:3128 refused",
		"one where a line ends":    strings.Repeat("hunter2 ", maxLine),
	} {
		var b Buffer
		b.Tee(slog.New(slog.DiscardHandler)).Warn("failed", "error", text)
		got := b.Lines([]string{"", "hunter2", `a "hunter" b`, "hunter2 and hunter"})
		if len(got) != 1 || !strings.Contains(got[0], "level=WARN") || strings.Contains(got[0], "hunt") || strings.Contains(got[0], "abcdef") {
			t.Errorf("%s: %.200q", name, got)
		}
	}
}
