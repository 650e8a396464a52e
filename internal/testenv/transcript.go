package testenv

import (
	"strings"
	"sync"
)

// Transcript is output that a test can read while it is being written.
type Transcript struct {
	mu   sync.Mutex // guards text
	text strings.Builder
}

func (t *Transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

// String returns all that has been written so far.
func (t *Transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}
