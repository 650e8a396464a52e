package gateway

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAGatewayWhoseRecorderIsStuckIsNotAlive(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), config.DefaultPath)
	if err := os.WriteFile(path, []byte(`gateway: {listen: "127.0.0.1:0"}`), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := config.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	const snag event.Type = "test.snag"
	stuck, freed := make(chan struct{}), make(chan struct{})
	g, err := Open(t.Context(), Options{Config: c, Log: slog.New(slog.DiscardHandler), Saved: func(e event.Event) {
		if e.Type == snag {
			close(stuck)
			<-freed
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	var running sync.WaitGroup
	running.Go(func() { g.Run(t.Context()) })
	t.Cleanup(func() { running.Wait(); g.Close() })

	g.runTurn(func(t *turn) { t.record(event.Event{Type: snag}) })
	<-stuck
	brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if g.Alive(brief) == nil {
		t.Error("it is alive while nothing can be recorded")
	}
	close(freed)
	if err := g.Alive(t.Context()); err != nil {
		t.Errorf("once freed: %v", err)
	}
}
