package web

import (
	"cmp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
)

type doorsPage struct {
	Doors     []doorRow
	Lockdowns []lockdownRow
	Pager     pager
}

type doorRow struct{ admin.Door }

// Tags puts the door's state into words, the gravest first.
func (d doorRow) Tags() []tag {
	var tags []tag
	add := func(applies bool, t tag) {
		if applies {
			tags = append(tags, t)
		}
	}
	s := cmp.Or(d.State, &admin.DoorState{})
	add(s.Forced, tag{toneBad, "alert", locale.T("Forced")})
	add(s.Fire, tag{toneBad, "fire", locale.T("Fire release")})
	add(s.Held, tag{toneWarn, "clock", locale.T("Held open")})
	add(s.Lockdown, tag{toneBad, "blocked", locale.T("Lockdown")})
	metalOnly := d.State == nil && d.HasKeys
	add(d.LockedDown && !s.Lockdown && !metalOnly, tag{toneWarn, "blocked", locale.T("Lockdown not confirmed")})
	add(d.LockedDown && metalOnly, tag{toneWarn, "blocked", locale.T("Lock it by hand")})
	add(metalOnly, tag{tonePlain, "key", locale.T("Metal lock")})
	add(d.State == nil && !metalOnly, tag{tonePlain, "question", locale.T("Not connected")})
	add(d.State != nil && !s.Online, tag{toneBad, "offline", locale.T("Lock offline")})
	add(s.Online && s.Unlocked, tag{toneInfo, "unlock", locale.T("Unlocked")})
	add(s.Online && !s.Unlocked, tag{toneGood, "lock", locale.T("Locked")})
	add(s.Open != nil && *s.Open, tag{toneInfo, "door", locale.T("state|Open")})
	add(s.Open != nil && !*s.Open, tag{tonePlain, "door", locale.T("Closed")})
	return tags
}

func (a *app) doors(c *call) (reply, error) {
	found, errDoors := a.Admin.Doors(c.ctx, c.who, admin.DoorQuery{Window: c.window(), Search: c.text("q"), ByName: true})
	lockdowns, err := a.lockdownRows(c)
	data := doorsPage{Lockdowns: lockdowns, Pager: c.pager(found.Total)}
	for _, door := range found.Items {
		data.Doors = append(data.Doors, doorRow{door})
	}
	return page{"doors", data}, cmp.Or(c.err, errDoors, err)
}

func (a *app) unlock(c *call) (reply, error) {
	request, err := a.Admin.Unlock(c.ctx, c.who, pathID[decision.DoorID](c), "")
	return unlocked(request), err
}

func (a *app) overrideDoorForm(c *call) (reply, error) {
	door, err := a.Admin.Door(c.ctx, c.who, pathID[decision.DoorID](c))
	return page{"door-override", door}, err
}

func (a *app) overrideDoor(c *call) (reply, error) {
	request, err := a.Admin.OverrideDoor(c.ctx, c.who, pathID[decision.DoorID](c), c.text("reason"))
	return unlocked(request), err
}

func unlocked(r admin.Request) redirect {
	if r.State != store.Accepted {
		return redirect{warning: true, message: locale.T("The gateway has not said whether it unlocked %s. History will tell.", r.Door)}
	}
	return done("%s is unlocked for a moment.", r.Door)
}
