package web

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type doorPage struct {
	doorRow
	Keys []keyRow
	// Entrants is nil for a viewer who may not see people.
	Entrants *admin.Page[entrantRow]
	Pager    pager
	// Whole says that no person or key is left out.
	Whole bool
}

type entrantRow struct {
	analysis.Entrant
	Held, Takeable shortList
}

func (a *app) doorPage(c *call) (reply, error) {
	door, errDoor := a.Admin.Door(c.ctx, c.who, pathID[decision.DoorID](c))
	keys, errKeys := a.Admin.KeysTo(c.ctx, c.who, door.ID)
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err := cmp.Or(errDoor, unlessHidden(errKeys), err); err != nil {
		return nil, err
	}
	data := doorPage{
		doorRow: doorRow{door}, Keys: keyRowsOf(c, names, keys),
		Whole: c.who.CanEverywhere(authz.People, authz.View) && c.who.CanEverywhere(authz.Keys, authz.View),
	}
	if !c.who.Can(authz.People, authz.View) {
		return page{"door", data}, nil
	}
	found, err := a.Admin.Entrants(c.ctx, c.who, door.ID, c.now, c.window())
	data.Entrants, data.Pager = &admin.Page[entrantRow]{Total: found.Total}, c.pager(found.Total)
	for _, e := range found.Items {
		row := entrantRow{e, c.rightsList(admin.Rights{Keys: e.Holds}, names), c.rightsList(admin.Rights{Keys: e.MayTake}, names)}
		data.Entrants.Items = append(data.Entrants.Items, row)
	}
	return page{"door", data}, cmp.Or(c.err, err)
}

func keyRowsOf(c *call, names admin.Directory, keys []admin.Key) (rows []keyRow) {
	for _, k := range keys {
		rows = append(rows, newKeyRow(c, names, k))
	}
	return rows
}

// keyLocks is what the template "key-locks" shows of a key.
type keyLocks struct {
	Lost   bool
	Doors  []admin.Door
	Copies []copyRow
	Others []keyRow
	// Whole says that no door or key is left out.
	Whole bool
}

// AsLost is for the form that reports the key lost.
func (l keyLocks) AsLost() keyLocks { l.Lost = true; return l }

type copyRow struct {
	keyRow
	Number string
	Copy   int
}

// keyLocks is empty for a viewer who may only borrow the key.
func (a *app) keyLocks(c *call, key keyRow) (keyLocks, error) {
	loss, err := a.Admin.Loss(c.ctx, c.who, key.ID)
	if err != nil {
		return keyLocks{}, unlessHidden(err)
	}
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err != nil {
		return keyLocks{}, err
	}
	locks := keyLocks{
		Lost: key.State == decision.Missing, Doors: loss.Doors, Others: keyRowsOf(c, names, loss.Others),
		Whole: c.who.CanEverywhere(authz.Doors, authz.View) && c.who.CanEverywhere(authz.Keys, authz.View),
	}
	for _, other := range loss.Copies {
		locks.Copies = append(locks.Copies, copyRow{newKeyRow(c, names, other.Key), other.Number, other.Copy})
	}
	return locks, nil
}

// blankRingRows is how many keys can be put on a ring with one saving of its form.
const blankRingRows = 3

// ringForm is the part of a key's form that says what it opens.
type ringForm struct {
	Opens []choice
	Rows  []ringRow
	// InUse says that the key has any of these fields.
	InUse bool
}

type ringRow struct {
	decision.RingKey
	Opens []choice
}

func ringFormOf(key decision.Key, names admin.Directory) ringForm {
	doors := func(ids []decision.DoorID) (chosen []choice) {
		for _, id := range ids {
			chosen = append(chosen, choice{Value: fmt.Sprint(id), Label: names.Door(id)})
		}
		return chosen
	}
	form := ringForm{Opens: doors(key.Opens), InUse: key.Number != "" || len(key.Opens)+len(key.Contains) > 0}
	for _, part := range key.Contains {
		form.Rows = append(form.Rows, ringRow{part, doors(part.Opens)})
	}
	form.Rows = append(form.Rows, make([]ringRow, blankRingRows)...)
	return form
}

// readRing returns the patch for a key's stamped number and the keys on its ring. Like
// [readRecord], it leaves alone what the form does not send.
func readRing(c *call) func(*decision.Key) {
	var ring []decision.RingKey
	for i := 0; c.values.Has("ring_number_" + strconv.Itoa(i)); i++ {
		row := strconv.Itoa(i)
		part := decision.RingKey{Number: c.text("ring_number_" + row), Copy: parseNumber[int](c, "copy", c.text("ring_copy_"+row))}
		if doors := numbers[decision.DoorID](c, "ring_opens_"+row); len(doors) > 0 {
			part.Opens = doors
		}
		if part.Number != "" {
			ring = append(ring, part)
		} else if part.Copy != 0 || part.Opens != nil {
			c.reject("key %d on the ring has no number (give it one, or empty its row to take it off)", i+1)
		}
	}
	return func(key *decision.Key) {
		if c.values.Has("stamped") {
			key.Number = c.text("stamped")
		}
		if c.values.Has("ring_number_0") {
			key.Contains = ring
		}
	}
}

// doorRemovalNote says what else goes or stays with a door.
func (a *app) doorRemovalNote(c *call, door admin.Door) (string, error) {
	note := c.T("Its reader will refuse everyone, and the rules for it alone go with it. Its history stays.")
	keys, err := a.Admin.KeysTo(c.ctx, c.who, door.ID)
	var names []string
	for _, k := range keys[:min(len(keys), maxChoices)] {
		names = append(names, keyName(k.ID, k.Label))
	}
	if len(keys) > len(names) {
		names = append(names, c.T("and %v more", c.Number(len(keys)-len(names))))
	}
	if names != nil {
		note += " " + c.T("These keys stay, and still fit its lock: %s.", strings.Join(names, ", "))
	}
	return note, unlessHidden(err)
}
