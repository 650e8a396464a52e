// Package recentlog keeps the end of a log in memory, for someone who cannot reach the machine.
package recentlog

import (
	"cmp"
	"log/slog"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

const (
	// maxBytes is the most text that a buffer holds, and maxLine the most of one line.
	maxBytes = 64 << 10
	maxLine  = 2 << 10

	hidden = "(secret)"
)

// Buffer holds the latest lines. Its zero value is ready, and it is safe for concurrent use.
type Buffer struct {
	mu    sync.Mutex
	lines []string
	size  int
}

// Tee returns a logger that writes to log, and from the level Info up to the buffer too.
func (b *Buffer) Tee(log *slog.Logger) *slog.Logger {
	return slog.New(slog.NewMultiHandler(log.Handler(), slog.NewTextHandler(b, nil)))
}

// Write takes one line of a [slog.TextHandler].
func (b *Buffer) Write(p []byte) (int, error) {
	line := strings.TrimSuffix(string(p), "\n")
	if len(line) > maxLine {
		// A cut could leave a part of a secret, which would no longer be recognised.
		start, _, _ := strings.Cut(line[:maxLine], " msg=")
		line = start + ` msg="a line too long to keep is in the gateway's own log"`
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lines, b.size = append(b.lines, line), b.size+len(line)
	for b.size > maxBytes {
		b.size -= len(b.lines[0])
		b.lines = slices.Delete(b.lines, 0, 1)
	}
	return len(p), nil
}

// Lines returns the lines, oldest first, as [Redact] leaves them.
func (b *Buffer) Lines(secrets []string) []string {
	b.mu.Lock()
	text := strings.Join(b.lines, "\n")
	b.mu.Unlock()
	if text == "" {
		return nil
	}
	return strings.Split(Redact(text, secrets), "\n")
}

// Redact takes the given secrets out of text, and whatever has the form of a join token,
// a device's key or a password in a URL.
func Redact(text string, secrets []string) string {
	// A longer secret goes first, since it may contain a shorter one.
	for _, secret := range slices.SortedFunc(slices.Values(secrets), func(a, b string) int { return cmp.Compare(len(b), len(a)) }) {
		// An error may quote it, and a log line that error.
		if secret != "" {
			text = strings.NewReplacer(escape(escape(secret)), hidden, escape(secret), hidden, secret, hidden).Replace(text)
		}
	}
	text = regexp.MustCompile(`kwjoin1\.[\w.=-]+|\b[0-9A-Fa-f]{32,}\b`).ReplaceAllString(text, hidden)
	return regexp.MustCompile(`://[^/\s]+@`).ReplaceAllString(text, "://"+hidden+"@")
}

func escape(text string) string {
	quoted := strconv.Quote(text)
	return quoted[1 : len(quoted)-1]
}
