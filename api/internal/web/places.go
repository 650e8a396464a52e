package web

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/admin"
	"github.com/keyward-project/keyward/internal/permit"
	"github.com/keyward-project/keyward/internal/store"
)

func (a *app) placeRoutes() []route {
	operates := can(permit.Operate, permit.Doors)
	return []route{
		{"GET /places", placesAccess, a.cabinets},
		{"GET /places/doors", can(permit.View, permit.Doors), a.doors},
		{"POST /places/doors/{id}/unlock", operates, a.unlock},
		{"GET /places/doors/{id}/override", rootOnly, a.overrideDoorForm},
		{"POST /places/doors/{id}/override", rootOnly, a.overrideDoor},
		{"GET /places/lockdown", operates, a.lockdownForm},
		{"POST /places/lockdown", operates, a.lockDown},
		{"POST /places/lift", operates, a.lift},
	}
}

type cabinetsPage struct {
	Cabinets  []cabinetView
	Lockdowns []lockdownRow
	Pager     pager
}

type cabinetView struct {
	admin.Cabinet
	Cells    []slotView
	In, Keys int
}

type slotView struct {
	admin.Slot
	// Key is nil for a slot with no key that the principal may see.
	Key *keyRow
	// Trouble is what the sensors say besides.
	Trouble []tag
}

func (a *app) cabinets(c *call) (reply, error) {
	if !c.who.Can(permit.Keys, permit.View) {
		return redirect{path: "/places/doors"}, nil
	}
	cabinets, errCabinets := a.Admin.Cabinets(c.ctx, c.who)
	names, errNames := a.Admin.Directory(c.ctx, c.who)
	lockdowns, err := a.lockdownRows(c)
	window := c.window()
	if err := cmp.Or(c.err, errCabinets, errNames, err); err != nil {
		return nil, err
	}
	data := cabinetsPage{Lockdowns: lockdowns, Pager: c.pager(len(cabinets))}
	for _, cabinet := range cabinets[min(window.Offset, len(cabinets)):min(window.Offset+window.Limit, len(cabinets))] {
		data.Cabinets = append(data.Cabinets, newCabinetView(c, names, cabinet))
	}
	return page{"cabinets", data}, nil
}

func newCabinetView(c *call, names admin.Directory, cabinet admin.Cabinet) cabinetView {
	view := cabinetView{Cabinet: cabinet}
	for _, slot := range cabinet.Slots {
		cell := slotView{Slot: slot}
		if slot.Key != nil {
			cell.Key = new(newKeyRow(c, names, *slot.Key))
			if view.Keys++; cell.Key.In() {
				view.In++
			}
		}
		switch {
		case cabinet.Gateway == "":
		case !slot.Online:
			cell.Trouble = []tag{{toneBad, "offline", "Offline"}}
		case slot.Open:
			cell.Trouble = []tag{{toneWarn, "unlock", "Open"}}
		}
		view.Cells = append(view.Cells, cell)
	}
	return view
}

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
	add(s.Forced, tag{toneBad, "alert", "Forced"})
	add(s.Fire, tag{toneBad, "fire", "Fire release"})
	add(s.Held, tag{toneWarn, "clock", "Held open"})
	add(s.Lockdown, tag{toneBad, "blocked", "Lockdown"})
	add(d.LockedDown && !s.Lockdown, tag{toneWarn, "blocked", "Lockdown not confirmed"})
	add(d.State == nil, tag{tonePlain, "question", "Not connected"})
	add(d.State != nil && !s.Online, tag{toneBad, "offline", "Lock offline"})
	add(s.Online && s.Unlocked, tag{toneInfo, "unlock", "Unlocked"})
	add(s.Online && !s.Unlocked, tag{toneGood, "lock", "Locked"})
	add(s.Open != nil && *s.Open, tag{toneInfo, "door", "Open"})
	add(s.Open != nil && !*s.Open, tag{tonePlain, "door", "Closed"})
	return tags
}

func (a *app) doors(c *call) (reply, error) {
	found, errDoors := a.Admin.Doors(c.ctx, c.who, admin.DoorQuery{Window: c.window(), Search: c.text("q")})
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
		return redirect{warning: true, message: "The gateway has not said whether it unlocked " + r.Door + ". History will tell."}
	}
	return done("%s is unlocked for a moment.", r.Door)
}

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
