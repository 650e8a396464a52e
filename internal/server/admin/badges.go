package admin

import (
	"context"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// How far back [Service.UnknownBadges] looks.
const (
	ReadMemory  = 15 * time.Minute
	maxRefusals = 1000
)

// badgeRead is a card at a reader that serves no door or cabinet.
const badgeRead event.Type = "badge.read"

// Block is the block on a badge, and the badge's owner if it has one.
type Block struct {
	decision.Block
	Owner   *Someone `json:"user,omitempty"`
	Pending bool     `json:"pending" doc:"Some gateway has yet to confirm the block."`
}

// Blocks lists by badge the blocks of the people in the principal's scope.
// Those on badges that nobody owns take the scope everything.
func (s *Service) Blocks(ctx context.Context, who authz.Principal, w Window) (Page[Block], error) {
	v, err := s.authorize(ctx, who, authz.People, authz.View)
	if err != nil {
		return Page[Block]{}, err
	}
	if err := needField(who, authz.Badges); err != nil {
		return Page[Block]{}, err
	}
	page := pageOf(w, v.policy.Blocks(), v.canViewBlock, func(b decision.Block) Block {
		if owner := v.policy.Identify(b.Badge).Person; owner != 0 {
			return Block{Block: b, Owner: &Someone{owner, v.nameOf(owner)}}
		}
		return Block{Block: b}
	})
	return page, s.markPending(ctx, page.Items)
}

func (v view) canViewBlock(b decision.Block) bool {
	return v.who.Sees(authz.Badges) && v.personInScope(authz.People, authz.View, v.policy.Identify(b.Badge).Person)
}

// BlockBadge bars a badge everywhere, whoever owns it.
func BlockBadge(text, reason string) Edit {
	return Edit{authz.People, authz.Operate, func(d *draft) error {
		badge, err := d.badge(text)
		d.change.Put.Blocks = []decision.Block{{Badge: badge, Reason: reason}}
		return err
	}}
}

// BlockBadgesOf bars every badge of a person. It also serves a principal who is
// denied the numbers.
func BlockBadgesOf(id decision.PersonID, reason string) Edit {
	return Edit{authz.People, authz.Operate, func(d *draft) error {
		person, err := d.person(id)
		if err == nil && len(person.Badges) == 0 {
			return conflict("person %d has no badge", id)
		}
		for _, badge := range person.Badges {
			if _, blocked := d.policy.Block(badge); !blocked {
				d.change.Put.Blocks = append(d.change.Put.Blocks, decision.Block{Badge: badge, Reason: reason})
			}
		}
		return err
	}}
}

// UnblockBadge lifts the block on a badge.
func UnblockBadge(text string) Edit {
	return Edit{authz.People, authz.Operate, func(d *draft) error {
		badge, err := d.badge(text)
		if err != nil {
			return err
		}
		if block, ok := d.policy.Block(badge); !ok || !d.canViewBlock(block) {
			return notFound("badge %s is not blocked", badge)
		}
		d.delete(decision.Ref{Kind: decision.KindBlock, ID: string(badge)})
		return nil
	}}
}

// Read is a badge that a reader saw and that nobody owns.
type Read struct {
	Badge decision.Badge `json:"badge"`
	Time  time.Time      `json:"time"`
	// Place is the door, the cabinet or the desk's reader, or empty if it is another department's.
	Place string `json:"place,omitempty"`
	// Warning says why the badge would not work if it were enrolled.
	Warning string `json:"warning,omitempty"`
}

// UnknownBadges lists the badges that any reader has refused, or a desk reader has read, within
// [ReadMemory] and that are still free to enrol, each once, newest first.
func (s *Service) UnknownBadges(ctx context.Context, who authz.Principal) ([]Read, error) {
	v, err := s.authorize(ctx, who, authz.People, authz.Change)
	if err != nil {
		return nil, err
	}
	if err := needField(who, authz.Badges); err != nil {
		return nil, err
	}
	reads := []Read{}
	for e, err := range s.store.Events(ctx, store.Filter{Types: []event.Type{event.AccessDenied, badgeRead}, NewestFirst: true, Limit: maxRefusals}) {
		if err != nil {
			return nil, err
		}
		if e.Badge == "" || v.now.Sub(e.Time) > ReadMemory && !e.ClockUntrusted || v.policy.Identify(e.Badge).Reason != decision.ReasonUnknownBadge ||
			slices.ContainsFunc(reads, func(r Read) bool { return r.Badge == e.Badge }) {
			continue
		}
		read := Read{Badge: e.Badge, Time: e.Time, Warning: v.policy.BadgeWarning(e.Badge)}
		switch {
		case e.Type == badgeRead:
			if who.CanEverywhere(authz.People, authz.Change) {
				read.Place = e.Device
			}
		case e.Door != "" && v.doorInScope(authz.Doors, authz.View, e.DoorRecord):
			read.Place = e.Door
		case who.CanEverywhere(authz.Keys, authz.View) || slices.ContainsFunc(v.policy.KeysIn(e.Cabinet), v.canViewKey):
			read.Place = e.Cabinet
		}
		reads = append(reads, read)
	}
	return reads, nil
}
