package demo

import (
	"context"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// step announces what happens next.
func (s *story) step(ctx context.Context, text string) {
	if s.wait(ctx, s.pause); s.err == nil {
		s.narrator.say(text)
	}
}

// do moves the hardware, and waits for the events that should follow.
func (s *story) do(ctx context.Context, move func() error, then ...event.Type) {
	if s.wait(ctx, s.pause/4); s.err == nil {
		s.err = move()
	}
	for _, t := range then {
		s.await(ctx, t)
	}
}

func (s *story) await(ctx context.Context, t event.Type) {
	s.until(ctx, string(t), func() bool { return s.narrator.claim(t) })
}

func (s *story) tap(ctx context.Context, place string, who decision.PersonID, then ...event.Type) {
	s.do(ctx, func() error {
		if person, ok := s.policy(ctx).Person(who); ok {
			return s.rig.Tap(place, person.Badges)
		}
		card, err := s.rig.Cards().Find("new")
		if err != nil {
			return err
		}
		return s.rig.Tap(place, card.Chips)
	}, then...)
}

// enter badges at a door, and waits for its lock to move.
func (s *story) enter(ctx context.Context, door string, who decision.PersonID) {
	before := s.rig.Place(door).Unlocks
	s.tap(ctx, door, who, event.AccessGranted)
	s.until(ctx, door+" to unlock", func() bool { return s.rig.Place(door).Unlocks > before })
}

// swing opens a door, and shuts it again.
func (s *story) swing(ctx context.Context, door string, opened event.Type) {
	s.do(ctx, func() error { return s.rig.Swing(door, true) }, opened)
	s.do(ctx, func() error { return s.rig.Swing(door, false) }, event.DoorClosed)
}

// useSlot waits for a slot to open, takes or puts its key, and shuts it.
func (s *story) useSlot(ctx context.Context, cabinet string, slot int, move func(string, int) error, then event.Type) {
	s.until(ctx, "the slot to open", func() bool { return s.rig.Place(cabinet).Slots[slot-1].Open })
	s.do(ctx, func() error { return move(cabinet, slot) }, then)
	s.do(ctx, func() error { return s.rig.Shut(cabinet, slot) })
}

func (s *story) until(ctx context.Context, what string, done func() bool) {
	for deadline := time.Now().Add(stepTimeout); s.err == nil && !done(); s.wait(ctx, pollEvery) {
		if time.Now().After(deadline) {
			s.err = fmt.Errorf("waited in vain for %s", what)
		}
	}
}

// wait is where the story gives way to a visitor, whose moves it would upset.
func (s *story) wait(ctx context.Context, d time.Duration) {
	if s.err != nil {
		return
	}
	var takenOver <-chan struct{}
	if !s.options.Once {
		takenOver = s.rig.TakenOver()
	}
	select {
	case <-ctx.Done():
		s.err = ctx.Err()
	case <-takenOver:
		s.err = errTakenOver
	case <-time.After(d):
	}
}
