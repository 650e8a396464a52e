package kiosk_test

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/gateway/kiosk"
)

const (
	office  = "Front office"
	garage  = "Garage"
	teacher = decision.Badge("uid:AA000001")
	chemist = decision.Badge("uid:AA000002")
	markup  = `<img src=x onerror="alert(1)"> & co`
)

// gateway runs the real machine, on a clock that stands still.
type gateway struct {
	mu       sync.Mutex
	engine   *decision.Engine
	machine  *cabinet.Machine
	now      decision.Moment
	released []int
	pairings map[string][]byte
	diskErr  error
}

func newGateway(t *testing.T) *gateway {
	t.Helper()
	all := []decision.GroupID{1}
	engine, err := decision.New(decision.Policy{
		Groups:    []decision.Group{{ID: 1, Name: "Staff"}},
		KeyGroups: []decision.Group{{ID: 1, Name: "Rooms"}},
		Keys: []decision.Key{
			{ID: "K-101", Label: "Room 101", Groups: all, Cabinet: office, Slot: 1, DueAfter: 8 * time.Hour},
			{ID: "K-102", Label: "Acids cupboard", Groups: all, Cabinet: office, Slot: 2, PeopleNeeded: 2},
			{ID: "K-103", Label: markup, Groups: all, Cabinet: office, Slot: 3},
			{ID: "K-104", Label: "Safe", Cabinet: office, Slot: 4},
		},
		People: []decision.Person{
			{ID: 1, Name: "Test Teacher", Groups: all, Badges: []decision.Badge{teacher}},
			{ID: 2, Name: "Test Chemist", Groups: all, Badges: []decision.Badge{chemist}},
		},
		Rules: []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, KeyGroup: 1}},
	})
	if err != nil {
		t.Fatal(err)
	}
	machine, err := cabinet.New([]cabinet.Config{
		{Name: office, Slots: 4, Choose: cabinet.ChooseKiosk},
		{Name: garage, Slots: 1, Choose: cabinet.ChooseKiosk},
	}, nil)
	if err != nil {
		t.Fatal(err)
	}
	g := &gateway{engine: engine, machine: machine, pairings: map[string][]byte{}}
	g.now = decision.At(time.Date(2026, time.March, 2, 9, 0, 0, 0, time.UTC))
	g.step(cabinet.Synced{})
	for slot := 1; slot <= 4; slot++ {
		g.step(cabinet.Sensed{Cabinet: office, Slot: slot, Present: true})
	}
	return g
}

func (g *gateway) handler() *kiosk.Handler { return kiosk.New(g, slog.New(slog.DiscardHandler)) }

func (g *gateway) step(in cabinet.Input) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, r := range g.machine.Step(g.engine, g.now, in).Releases {
		g.released = append(g.released, r.Slot)
	}
}

func (g *gateway) badge(b decision.Badge) { g.step(cabinet.Badged{Cabinet: office, Badge: b}) }

func (g *gateway) wantReleased(t *testing.T, slots ...int) {
	t.Helper()
	g.mu.Lock()
	defer g.mu.Unlock()
	if !slices.Equal(g.released, slots) {
		t.Fatalf("released slots %v, want %v", g.released, slots)
	}
}

func (g *gateway) Screen(name string) (cabinet.Screen, bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.machine.Screen(name, g.now)
}

func (g *gateway) Input(_ context.Context, in cabinet.Input) error {
	g.step(in)
	return nil
}

func (g *gateway) Pairing(_ context.Context, name string) ([]byte, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.pairings[name], g.diskErr
}

func (g *gateway) SavePairing(_ context.Context, name string, digest []byte) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.diskErr == nil {
		g.pairings[name] = digest
	}
	return g.diskErr
}

func invite(t *testing.T, h *kiosk.Handler, name string) kiosk.Invitation {
	t.Helper()
	invitation, err := h.Invite(t.Context(), name)
	if err != nil {
		t.Fatal(err)
	}
	return invitation
}

func (*gateway) CodePad(string) kiosk.CodePad { return kiosk.CodePad{} }

func (*gateway) TypeCode(context.Context, string, byte) error { return nil }
