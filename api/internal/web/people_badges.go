package web

import (
	"cmp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// lostReason is the reason of a block that is made in one click.
const lostReason = "reported lost"

func (a *app) badgeRoutes() []route {
	change, operate := can(authz.Change, authz.People), can(authz.Operate, authz.People)
	return []route{
		{"GET /people/{id}/enrol", change, a.enrollBadgePage},
		{"POST /people/{id}/enrol", change, a.editing(enrollBadge)},
		{"POST /people/{id}/badges/remove", change, a.untilConfirmed(locale.T("The removal is on its way to the gateways."), a.editing(removeBadge))},
		{"POST /people/{id}/badges/block", operate, a.untilConfirmed(locale.T("The blocks are on their way to the gateways."), a.editing(blockBadgesOf))},
		{"GET /people/blocks", can(authz.View, authz.People), a.blocks},
		{"POST /people/blocks", operate, a.untilConfirmed(locale.T("The block is on its way to the gateways."), a.editing(blockBadge))},
		{"POST /people/blocks/lift", operate, a.untilConfirmed(locale.T("The unblocking is on its way to the gateways."), a.editing(unblockBadge))},
	}
}

type enrollBadgePage struct {
	admin.Person
	Reads  []admin.Read
	Memory string
	// Demo offers a tap on the virtual hardware.
	Demo bool
}

func (a *app) enrollBadgePage(c *call) (reply, error) {
	person, err := a.personOf(c)
	if err != nil {
		return nil, err
	}
	reads, err := a.Admin.UnknownBadges(c.ctx, c.who)
	return page{"person-enrol", enrollBadgePage{person, reads, c.Span(admin.ReadMemory), a.Rig != nil}}, err
}

func enrollBadge(c *call) (proposal, error) {
	id := pathID[decision.PersonID](c)
	return proposal{edit: admin.AddBadge(id, c.text("badge")), done: done("The badge is enrolled.").to(personPath(id))}, nil
}

func removeBadge(c *call) (proposal, error) {
	return proposal{edit: admin.RemoveBadge(pathID[decision.PersonID](c), c.text("badge")), done: done("The badge is removed.")}, nil
}

func blockBadgesOf(c *call) (proposal, error) {
	return proposal{edit: admin.BlockBadgesOf(pathID[decision.PersonID](c), lostReason), done: done("Their badges are blocked.")}, nil
}

func blockBadge(c *call) (proposal, error) {
	return proposal{edit: admin.BlockBadge(c.text("badge"), cmp.Or(c.text("reason"), lostReason)), done: done("The badge is blocked.")}, nil
}

func unblockBadge(c *call) (proposal, error) {
	return proposal{edit: admin.UnblockBadge(c.text("badge")), done: done("The block is lifted.")}, nil
}

type blocksPage struct {
	Blocks []admin.Block
	// Latest also covers the blocks that have been lifted, and so are in no list.
	Latest admin.Confirmation
	Pager  pager
}

func (a *app) blocks(c *call) (reply, error) {
	found, err := a.Admin.Blocks(c.ctx, c.who, c.window())
	latest, latestErr := a.Admin.Confirmation(c.ctx, c.who, 0)
	c.expect(latest)
	return page{"people-blocks", blocksPage{found.Items, latest, c.pager(found.Total)}}, cmp.Or(err, latestErr, c.err)
}
