package web

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/admin"
	"github.com/keyward-project/keyward/internal/permit"
)

func (a *app) doorAndKeyRoutes() []route {
	doors, keys := mayEdit(permit.Doors), mayEdit(permit.Keys)
	return slices.Concat(
		[]route{
			{"GET /access/door", doors, a.doorForm},
			{"POST /access/door", doors, a.editing(a.saveDoor)},
			{"GET /access/key", keys, a.keyRecordForm},
			{"POST /access/key", keys, a.editing(a.saveKey)},
			{"GET /access/conflict", keys, a.conflictForm},
			{"POST /access/conflict", keys, a.editing(a.saveConflict)},
			{"POST /access/conflict/delete", can(permit.Delete, permit.Keys), a.editing(removeConflict)},
		},
		a.removing("/access/door/delete", permit.Doors, a.removeDoor),
		a.removing("/access/key/delete", permit.Keys, a.removeKey),
	)
}

type doorForm struct {
	decision.Door
	Tree  tree
	Stamp string
}

func (a *app) storedDoor(c *call) (decision.Door, error) {
	door, err := stored(c, a.Admin.Door)
	return decision.Door{ID: door.ID, Name: door.Name, Location: door.Location, Groups: door.Groups}, err
}

func (a *app) doorForm(c *call) (reply, error) {
	door, err := a.storedDoor(c)
	groups, groupsErr := a.tree(c, doorTree)
	form := doorForm{door, groups, stampOf(door)}
	if door.ID == 0 {
		form.Groups = onlyGroup(c)
	}
	return page{"access-door", form}, cmp.Or(err, groupsErr, c.err)
}

func (a *app) saveDoor(c *call) (proposal, error) {
	was, err := a.storedDoor(c)
	door := decision.Door{ID: was.ID, Name: c.text("name"), Location: c.text("location"), Groups: numbers[decision.GroupID](c, "groups")}
	return proposal{edit: admin.SaveDoor(door), done: done("Saved %s.", door.Name)}, cmp.Or(err, checkStamp(c, was))
}

func (a *app) removeDoor(c *call) (removal, error) {
	door, err := a.storedDoor(c)
	return removal{
		proposal{edit: admin.DeleteDoor(door.ID), done: done("Deleted %s.", door.Name)},
		"the door " + door.Name, "Its reader will refuse everyone. Its history stays.",
	}, err
}

type keyRecordForm struct {
	decision.Key
	Tree     tree
	Cabinets []admin.Cabinet
	Stamp    string
}

// Loan writes DueAfter as it would be typed: 8h, not 8h0m0s.
func (f keyRecordForm) Loan() string {
	if f.DueAfter == 0 {
		return ""
	}
	return strings.TrimSuffix(strings.NewReplacer("h0m0s$", "h", "m0s$", "m").Replace(f.DueAfter.String()+"$"), "$")
}

// storedKey is [stored] for the field "key".
func (a *app) storedKey(c *call) (decision.Key, error) {
	if c.key() == "" {
		return decision.Key{}, nil
	}
	key, err := a.Admin.Key(c.ctx, c.who, c.key())
	return key.Record, err
}

func (a *app) keyRecordForm(c *call) (reply, error) {
	key, err := a.storedKey(c)
	groups, groupsErr := a.tree(c, keyTree)
	cabinets, cabinetsErr := a.Admin.Cabinets(c.ctx, c.who)
	form := keyRecordForm{key, groups, cabinets, stampOf(key)}
	if key.ID == "" {
		form.Groups = onlyGroup(c)
	}
	return page{"access-key", form}, cmp.Or(err, groupsErr, unlessHidden(cabinetsErr), c.err)
}

func (a *app) saveKey(c *call) (proposal, error) {
	was, err := a.storedKey(c)
	key := decision.Key{
		ID: cmp.Or(was.ID, decision.KeyID(c.text("number"))), Label: c.text("label"), Category: c.text("category"),
		Groups: numbers[decision.GroupID](c, "groups"), Cabinet: c.text("cabinet"), Slot: number[int](c, "slot"), Tag: c.text("tag"),
		PeopleNeeded: number[int](c, "people_needed"),
	}
	if text := c.text("due_after"); text != "" {
		var err error
		if key.DueAfter, err = time.ParseDuration(strings.ReplaceAll(text, " ", "")); err != nil {
			c.reject("due after: %q is not a duration (write it as 45m, 8h or 1h30m)", text)
		}
	}
	if text := c.text("due_at"); text != "" {
		key.DueAt = new(timeOfDay(c, "due at", text))
	}
	edit := admin.ChangeKey(key)
	if was.ID == "" {
		edit = admin.AddKey(key)
	}
	return proposal{edit: edit, done: done("Saved %s.", keyName(key.ID, key.Label))}, cmp.Or(err, checkStamp(c, was))
}

func timeOfDay(c *call, name, text string) decision.TimeOfDay {
	t, err := decision.ParseTimeOfDay(strings.TrimSpace(text))
	if err != nil {
		c.reject("%s: %v", name, err)
	}
	return t
}

func (a *app) removeKey(c *call) (removal, error) {
	key, err := a.Admin.Key(c.ctx, c.who, c.key())
	name, note := keyName(key.ID, key.Label), "Its reservations go with it. Its history stays."
	if key.State == decision.Issued {
		note = "It is out just now, and will no longer be tracked. " + note
	}
	return removal{proposal{edit: admin.DeleteKey(key.ID), done: done("Deleted %s.", name)}, "the key " + name, note}, err
}

type conflictForm struct {
	decision.KeyConflict
	Chosen []choice
	Stamp  string
}

func (a *app) storedConflict(c *call) (decision.KeyConflict, error) {
	return stored(c, func(ctx context.Context, who permit.Principal, id decision.KeyConflictID) (decision.KeyConflict, error) {
		conflicts, err := a.Admin.Conflicts(ctx, who)
		if i := slices.IndexFunc(conflicts, func(c decision.KeyConflict) bool { return c.ID == id }); i >= 0 {
			return conflicts[i], err
		}
		return decision.KeyConflict{}, cmp.Or(err, permit.Errorf(permit.ErrNotFound, "there is no key conflict %d", id))
	})
}

func (a *app) conflictForm(c *call) (reply, error) {
	conflict, err := a.storedConflict(c)
	names, namesErr := a.Admin.Directory(c.ctx, c.who)
	if err := cmp.Or(err, namesErr); err != nil {
		return nil, err
	}
	form := conflictForm{KeyConflict: conflict, Stamp: stampOf(conflict)}
	for _, key := range conflict.Keys {
		form.Chosen = append(form.Chosen, choice{Value: string(key), Label: keyName(key, names.Key(key))})
	}
	return page{"access-conflict", form}, nil
}

func (a *app) saveConflict(c *call) (proposal, error) {
	was, err := a.storedConflict(c)
	conflict := decision.KeyConflict{ID: was.ID, Name: c.text("name")}
	for _, key := range c.values["keys"] {
		conflict.Keys = append(conflict.Keys, decision.KeyID(key))
	}
	return proposal{edit: admin.SaveConflict(conflict), done: done("Saved %s.", conflict.Name)}, cmp.Or(err, checkStamp(c, was))
}

func removeConflict(c *call) (proposal, error) {
	return proposal{edit: admin.DeleteConflict(number[decision.KeyConflictID](c, "id")), done: done("These keys may now be held together.")}, nil
}
