package web

import (
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// wholeSite is how forms spell the door group zero, so that a field left empty
// never means everything.
const wholeSite = "site"

type lockdownRow struct {
	admin.LockdownState
	// Value is for a form's field "where".
	Value    string
	Liftable bool
}

// lockdownRows is empty for a principal who may not view doors.
func (a *app) lockdownRows(c *call) ([]lockdownRow, error) {
	if !c.who.Can(authz.Doors, authz.View) {
		return nil, nil
	}
	lockdowns, err := a.Admin.Lockdowns(c.ctx, c.who)
	var rows []lockdownRow
	for _, l := range lockdowns {
		row := lockdownRow{l, wholeSite, c.who.CanEverywhere(authz.Doors, authz.Operate)}
		if l.DoorGroup != 0 {
			row = lockdownRow{l, fmt.Sprint(l.DoorGroup), c.who.Can(authz.Doors, authz.Operate)}
		}
		c.expect(l.Confirmation)
		rows = append(rows, row)
	}
	return rows, err
}

type lockdownForm struct {
	Groups []decision.Group
	// Exempting are the lockdowns that are already ordered, and have exempt groups.
	Exempting []lockdownRow
}

func (a *app) lockdownForm(c *call) (reply, error) {
	ordered, err := a.lockdownRows(c)
	if err != nil {
		return nil, err
	}
	groups, err := a.Admin.Groups(c.ctx, c.who, decision.KindDoorGroup)
	sortGroups(c.Locale, groups)
	return page{"lockdown", lockdownForm{groups, slices.DeleteFunc(ordered, func(l lockdownRow) bool { return len(l.Exempt) == 0 })}}, err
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
	order := a.Admin.LockDown
	if c.checked("replace_exempt") {
		order = a.Admin.ReplaceLockdown
	} else if len(exempt) == 0 {
		exempt = nil
	}
	if err := order(c.ctx, c.who, group, exempt, c.text("reason")); err != nil {
		return nil, err
	}
	return a.afterOrder(c, group), nil
}

func (a *app) lift(c *call) (reply, error) {
	group := lockdownScope(c)
	if c.err != nil {
		return nil, c.err
	}
	if err := a.Admin.Lift(c.ctx, c.who, group, c.text("reason")); err != nil {
		return nil, err
	}
	return a.afterOrder(c, group), nil
}

// afterOrder says what is known of a lockdown or a lift that has just been stored.
func (a *app) afterOrder(c *call, group decision.GroupID) redirect {
	l, err := a.Admin.Lockdown(c.ctx, c.who, group)
	if err != nil {
		// The order is stored, so a failure to look must not read as its failure.
		return redirect{message: locale.T("The order is stored, and not yet confirmed."), warning: true}
	}
	headline, obstacles := l.Headline().In(c.Locale), l.Confirmation.Obstacles().In(c.Locale)
	if l.Confirmation.Awaited() && obstacles == "" && len(l.Others) == 0 {
		// The banner is live, and this message is not.
		headline = c.T("The order is on its way to the gateways.")
	}
	return redirect{message: locale.Verbatim(admin.Sentences(headline, l.Exemptions().In(c.Locale), obstacles)), warning: obstacles != "" || len(l.Others) > 0}
}
