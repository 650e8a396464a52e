package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

func (a *app) doorAndKeyRoutes() []route {
	doors, keys := mayEdit(authz.Doors), mayEdit(authz.Keys)
	return slices.Concat(
		[]route{
			{"GET /access/door", doors, a.doorForm},
			{"POST /access/door", doors, a.editing(a.saveDoor)},
			{"GET /access/key", keys, a.keyRecordForm},
			{"POST /access/key", keys, a.editing(a.saveKey)},
			{"GET /access/conflict", keys, a.conflictForm},
			{"POST /access/conflict", keys, a.editing(a.saveConflict)},
			{"POST /access/conflict/delete", can(authz.Delete, authz.Keys), a.editing(removeConflict)},
		},
		a.removing("/access/door/delete", authz.Doors, a.removeDoor),
		a.removing("/access/key/delete", authz.Keys, a.removeKey),
	)
}

type doorForm struct {
	admin.Door
	Tree  tree
	Stamp etag.Tag
}

func (a *app) doorForm(c *call) (reply, error) {
	door, err := stored(c, a.Admin.Door)
	groups, groupsErr := a.tree(c, doorTree)
	form := doorForm{door, groups, door.Version()}
	if door.ID == 0 {
		form.Groups = onlyGroup(c)
	}
	return page{"access-door", form}, cmp.Or(err, groupsErr, c.err)
}

func (a *app) saveDoor(c *call) (proposal, error) {
	was, err := stored(c, a.Admin.Door)
	door, patch := readRecord(c, schema.Doors, "groups")
	return proposal{edit: admin.Save(schema.Doors, was.ID, patch), done: done("Saved %s.", door.Name)}, err
}

func (a *app) removeDoor(c *call) (removal, error) {
	door, err := stored(c, a.Admin.Door)
	note, errNote := a.doorRemovalNote(c, door)
	return removal{
		proposal{edit: admin.Delete(schema.Doors, door.ID), done: done("Deleted %s.", door.Name)},
		c.T("Delete the door %s?", door.Name), note, door.Version(),
	}, cmp.Or(err, errNote)
}

type keyRecordForm struct {
	decision.Key
	Tree     tree
	Cabinets []admin.Cabinet
	Ring     ringForm
	Stamp    etag.Tag
}

// Loan writes DueAfter as it would be typed: 8h, not 8h0m0s.
func (f keyRecordForm) Loan() string {
	if f.DueAfter == 0 {
		return ""
	}
	return strings.TrimSuffix(strings.NewReplacer("h0m0s$", "h", "m0s$", "m").Replace(f.DueAfter.String()+"$"), "$")
}

// storedKey is [stored] for the field "key".
func (a *app) storedKey(c *call) (admin.Key, error) {
	if c.key() == "" {
		return admin.Key{}, nil
	}
	return a.Admin.Key(c.ctx, c.who, c.key())
}

func (a *app) keyRecordForm(c *call) (reply, error) {
	key, err := a.storedKey(c)
	groups, groupsErr := a.tree(c, keyTree)
	cabinets, cabinetsErr := a.Admin.Cabinets(c.ctx, c.who)
	names, namesErr := a.Admin.Directory(c.ctx, c.who)
	if namesErr != nil {
		return nil, namesErr
	}
	form := keyRecordForm{key.Record, groups, cabinets, ringFormOf(key.Record, names), key.Version()}
	if form.Cabinet = key.Cabinet; key.ID == "" {
		form.Groups = onlyGroup(c)
	}
	return page{"access-key", form}, cmp.Or(err, groupsErr, unlessHidden(cabinetsErr), c.err)
}

func (a *app) saveKey(c *call) (proposal, error) {
	was, err := a.storedKey(c)
	newID := decision.KeyID(c.text("number"))
	c.values.Del("number") // the form calls the id so, and the field of that name "stamped"
	key, patchFields := readRecord(c, schema.Keys, "groups")
	patchRing := readRing(c)
	patch := func(k *decision.Key) {
		patchFields(k)
		patchRing(k)
	}
	id, edit := was.ID, admin.Change(schema.Keys, was.ID, patch)
	if id == "" {
		id = newID
		edit = admin.Add(schema.Keys, func(k *decision.Key) {
			k.ID = id
			patch(k)
		})
	}
	return proposal{edit: edit, done: done("Saved %s.", keyName(id, key.Label))}, err
}

func timeOfDay(c *call, name locale.Phrase, text string) decision.TimeOfDay {
	t, err := decision.ParseTimeOfDay(strings.TrimSpace(text))
	if err != nil {
		c.reject("%s: %v", name, err)
	}
	return t
}

func (a *app) removeKey(c *call) (removal, error) {
	key, err := a.Admin.Key(c.ctx, c.who, c.key())
	name := keyName(key.ID, key.Label)
	return removal{
		proposal{edit: admin.Delete(schema.Keys, key.ID), done: done("Deleted %s.", name)},
		c.T("Delete the key %s?", name), c.T("Its reservations and the rules for it alone go with it. Its history stays."), key.Version(),
	}, err
}

type conflictForm struct {
	decision.KeyConflict
	Chosen []choice
	Stamp  etag.Tag
}

func (a *app) conflictForm(c *call) (reply, error) {
	conflict, err := stored(c, a.Admin.Conflict)
	names, namesErr := a.Admin.Directory(c.ctx, c.who)
	if err := cmp.Or(err, namesErr); err != nil {
		return nil, err
	}
	form := conflictForm{KeyConflict: conflict, Stamp: etag.Of(conflict)}
	for _, key := range conflict.Keys {
		form.Chosen = append(form.Chosen, choice{Value: string(key), Label: keyName(key, names.Key(key))})
	}
	return page{"access-conflict", form}, nil
}

func (a *app) saveConflict(c *call) (proposal, error) {
	was, err := stored(c, a.Admin.Conflict)
	conflict, patch := readRecord(c, schema.KeyConflicts, "keys")
	return proposal{edit: admin.Save(schema.KeyConflicts, was.ID, patch), done: done("Saved %s.", conflict.Name)}, err
}

func removeConflict(c *call) (proposal, error) {
	return proposal{edit: admin.Delete(schema.KeyConflicts, number[decision.KeyConflictID](c, "id")), done: done("These keys may now be held together.")}, nil
}
