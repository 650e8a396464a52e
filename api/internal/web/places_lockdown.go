package web

import (
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/admin"
	"github.com/keyward-project/keyward/internal/permit"
)

// wholeSite is how forms spell the door group zero, so that a field left empty
// never means everything.
const wholeSite = "site"

type lockdownRow struct {
	decision.Lockdown
	// Where is the value for a form's field "where", and Name is for showing.
	Where, Name string
	Liftable    bool
}

// lockdownRows is empty for a principal who may not view doors.
func (a *app) lockdownRows(c *call) ([]lockdownRow, error) {
	if !c.who.Can(permit.Doors, permit.View) {
		return nil, nil
	}
	lockdowns, err := a.Admin.Lockdowns(c.ctx, c.who)
	var rows []lockdownRow
	for _, l := range lockdowns {
		row := lockdownRow{l, wholeSite, "The whole site", c.who.CanEverywhere(permit.Doors, permit.Operate)}
		if l.DoorGroup != 0 {
			group, err := a.Admin.Group(c.ctx, c.who, decision.KindDoorGroup, l.DoorGroup)
			if err != nil {
				return nil, err
			}
			row = lockdownRow{l, fmt.Sprint(group.ID), group.Name, c.who.Can(permit.Doors, permit.Operate)}
		}
		rows = append(rows, row)
	}
	return rows, err
}

func (a *app) lockdownForm(c *call) (reply, error) {
	groups, err := a.Admin.Groups(c.ctx, c.who, decision.KindDoorGroup)
	slices.SortFunc(groups, func(a, b decision.Group) int { return strings.Compare(a.Name, b.Name) })
	return page{"lockdown", groups}, err
}

func lockdownScope(c *call) decision.GroupID {
	if c.text("where") == wholeSite {
		return 0
	}
	group := number[decision.GroupID](c, "where")
	if group == 0 {
		c.reject("choose the whole site or a door group")
	}
	return group
}

func (a *app) lockDown(c *call) (reply, error) {
	group, exempt := lockdownScope(c), numbers[decision.GroupID](c, "exempt")
	if c.err != nil {
		return nil, c.err
	}
	if err := a.Admin.LockDown(c.ctx, c.who, group, exempt, c.text("reason")); err != nil {
		return nil, err
	}
	return a.warnOfUnreached(c, group, "The lockdown is set."), nil
}

func (a *app) lift(c *call) (reply, error) {
	group := lockdownScope(c)
	if c.err != nil {
		return nil, c.err
	}
	if err := a.Admin.Lift(c.ctx, c.who, group, c.text("reason")); err != nil {
		return nil, err
	}
	return a.warnOfUnreached(c, group, "The lockdown is lifted."), nil
}

// warnOfUnreached adds to a message the gateways which cannot know of it yet.
func (a *app) warnOfUnreached(c *call, group decision.GroupID, message string) redirect {
	// The act has happened, so a failure to look must not read as its failure.
	doors, _ := a.Admin.Doors(c.ctx, c.who, admin.DoorQuery{Window: admin.Everything(), Group: group})
	var silent []string
	for _, door := range doors.Items {
		if s := door.State; s != nil && s.Stale && !slices.Contains(silent, s.Gateway) {
			silent = append(silent, s.Gateway)
		}
	}
	if len(silent) > 0 {
		message += " These gateways are offline, and will not know until they connect: " + strings.Join(silent, ", ") + "."
	}
	return redirect{message: message, warning: len(silent) > 0}
}
