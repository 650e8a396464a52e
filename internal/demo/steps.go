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
	if s.wait(ctx, s.options.Pause); s.err == nil {
		s.narrator.say(text)
	}
}

// do moves the hardware, and waits for the events that should follow.
func (s *story) do(ctx context.Context, move func(), then ...event.Type) {
	if s.wait(ctx, s.options.Pause/4); s.err == nil {
		move()
	}
	for _, t := range then {
		s.until(ctx, string(t), func() bool { return s.narrator.claim(t) })
	}
}

func (s *story) tap(ctx context.Context, place string, who decision.PersonID, then ...event.Type) {
	card := strangersCard()
	if person, ok := s.policy(ctx).Person(who); ok {
		card = person.Badges
	}
	s.do(ctx, func() { s.err = s.rig.tap(place, card) }, then...)
}

func (s *story) until(ctx context.Context, what string, done func() bool) {
	for deadline := time.Now().Add(patience); s.err == nil && !done(); s.wait(ctx, pollEvery) {
		if time.Now().After(deadline) {
			s.err = fmt.Errorf("waited in vain for %s", what)
		}
	}
}

func (s *story) wait(ctx context.Context, d time.Duration) {
	if s.err != nil {
		return
	}
	select {
	case <-ctx.Done():
		s.err = ctx.Err()
	case <-time.After(d):
	}
}
