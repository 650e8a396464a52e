package admin

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/authz"
)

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
	return page, s.markPending(ctx, who, page.Items)
}

func (s *Service) markPending(ctx context.Context, who authz.Principal, blocks []Block) error {
	r, err := s.rollout(ctx, who)
	if err != nil {
		return err
	}
	refs := listOf(slices.Values(blocks), all, func(b Block) decision.Ref { return blockRef(b.Badge) })
	pending, err := r.pending(ctx, refs)
	for i, ref := range refs {
		blocks[i].Pending = pending[ref] != 0
	}
	return err
}

// BlockState is the latest block or unblocking of a badge, and what has come of it.
type BlockState struct {
	Blocked bool
	// Owner is zero for a badge that nobody has.
	Owner decision.PersonID
	// Confirmation has the revision zero if the badge has never been blocked.
	Confirmation Confirmation
}

// Headline says in a sentence no more than is known.
func (b BlockState) Headline() string {
	switch c := b.Confirmation; {
	case c.Revision == 0:
		return "It has never been blocked."
	case b.Blocked && c.Pending():
		return "Block ordered, not yet confirmed."
	case b.Blocked && !c.Confirmed:
		return "Blocked on the server alone, since it has no gateway."
	case b.Blocked:
		return "Blocked."
	case c.Pending():
		return "Unblocking ordered, not yet confirmed."
	default:
		return "Unblocked."
	}
}

// BlockState returns the state of a badge whose block [Service.Blocks] would list.
func (s *Service) BlockState(ctx context.Context, who authz.Principal, text string) (BlockState, error) {
	if err := need(who, authz.People, authz.View); err != nil {
		return BlockState{}, err
	}
	r, err := s.rollout(ctx, who)
	if err != nil {
		return BlockState{}, err
	}
	badge, err := r.badge(text)
	if err != nil {
		return BlockState{}, err
	}
	if !r.canViewBlock(decision.Block{Badge: badge}) {
		return BlockState{}, outOfScope(authz.People, authz.View, locale.T("the badge"))
	}
	revisions, err := s.store.RecordRevisions(ctx, []decision.Ref{blockRef(badge)})
	_, blocked := r.policy.Block(badge)
	return BlockState{blocked, r.policy.Identify(badge).Person, r.upTo(revisions[blockRef(badge)])}, err
}

func (v view) canViewBlock(b decision.Block) bool {
	return v.who.Sees(authz.Badges) && v.personInScope(authz.People, authz.View, v.policy.Identify(b.Badge).Person)
}

// BlockBadge bars a badge everywhere, whoever owns it.
func BlockBadge(text, reason string) Edit {
	return Edit{authz.People, authz.Operate, func(d *draft) error {
		badge, err := d.badge(text)
		if err != nil {
			return err
		}
		return d.block(reason, badge)
	}}
}

// BlockBadgesOf bars every badge of a person. It also serves a principal who is
// denied the numbers.
func BlockBadgesOf(id decision.PersonID, reason string) Edit {
	return Edit{authz.People, authz.Operate, func(d *draft) error {
		person, err := d.person(id)
		if err != nil {
			return err
		}
		if len(person.Badges) == 0 {
			return conflict("%s has no badge", d.reader().PersonName(id))
		}
		return d.block(reason, slices.DeleteFunc(person.Badges, func(badge decision.Badge) bool {
			_, blocked := d.policy.Block(badge)
			return blocked
		})...)
	}}
}

func (d *draft) block(reason string, badges ...decision.Badge) error {
	line, err := reasonLine(reason)
	for _, badge := range badges {
		d.change.Put.Blocks = append(d.change.Put.Blocks, decision.Block{Badge: badge, Reason: line})
	}
	return err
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
		d.delete(blockRef(badge))
		return nil
	}}
}

func blockRef(badge decision.Badge) decision.Ref {
	return decision.Ref{Kind: decision.KindBlock, ID: string(badge)}
}
