package web

import (
	"cmp"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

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
	if !c.who.Can(authz.Keys, authz.View) {
		return redirect{path: "/places/doors"}, nil
	}
	cabinets, errCabinets := a.Admin.Cabinets(c.ctx, c.who)
	names, errNames := a.Admin.Directory(c.ctx, c.who)
	lockdowns, err := a.lockdownRows(c)
	shown, links := pageOf(c, cabinets)
	if err := cmp.Or(c.err, errCabinets, errNames, err); err != nil {
		return nil, err
	}
	data := cabinetsPage{Lockdowns: lockdowns, Pager: links}
	for _, cabinet := range shown {
		data.Cabinets = append(data.Cabinets, newCabinetView(c, names, cabinet))
	}
	return page{"cabinets", data}, nil
}

func (a *app) cabinetForm(c *call) (reply, error) {
	cabinet, err := a.Admin.Cabinet(c.ctx, c.who, c.text("cabinet"))
	return page{"cabinet-rename", cabinet}, err
}

func renameCabinet(c *call) (proposal, error) {
	return proposal{edit: admin.RenameCabinet(c.text("cabinet"), c.text("name")), done: done("Saved %s.", c.text("name"))}, nil
}

func deleteCabinet(c *call) (proposal, error) {
	return proposal{edit: admin.DeleteCabinet(c.text("cabinet")), done: done("Deleted %s.", c.text("cabinet"))}, nil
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
			cell.Trouble = []tag{{toneBad, "offline", locale.T("Offline")}}
		case slot.Open:
			cell.Trouble = []tag{{toneWarn, "unlock", locale.T("state|Open")}}
		}
		view.Cells = append(view.Cells, cell)
	}
	return view
}
