package web

import (
	"net/url"
	"slices"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// wiringPath is followed by the noun of an [entryKind].
const wiringPath = "/settings/gateway/"

// entryKind is one of the lists of a gateway's hardware. Its form is the template
// "gateway-" and its noun, whose inputs are named after the keys of the configuration.
// The field "entry" is an entry's place in the list, from 1, and is left out for a new one.
type entryKind[E config.Entry] struct {
	*app
	noun string
	list func(*config.Hardware) *[]E
	// draw, if set, makes the page from the form.
	draw func(*call, wiringForm) (reply, error)
	// read, if set, takes the place of [config.Patch].
	read func(*call, *wiringEdit, E) (E, error)
}

func (a *app) wiringRoutes() []route {
	return slices.Concat(
		entryKind[config.Device]{a, "device", func(h *config.Hardware) *[]config.Device { return &h.Devices }, drawDevice, readDevice}.routes(),
		entryKind[config.Door]{a, "door", func(h *config.Hardware) *[]config.Door { return &h.Doors }, drawDoor, readDoor}.routes(),
		entryKind[config.Cabinet]{a, "cabinet", func(h *config.Hardware) *[]config.Cabinet { return &h.Cabinets }, drawCabinet, readCabinet}.routes(),
		entryKind[config.Area]{app: a, noun: "area", list: func(h *config.Hardware) *[]config.Area { return &h.Areas }}.routes(),
		entryKind[config.Interlock]{app: a, noun: "interlock", list: func(h *config.Hardware) *[]config.Interlock { return &h.Interlocks }}.routes(),
		entryKind[config.Fire]{app: a, noun: "fire", list: func(h *config.Hardware) *[]config.Fire { return &h.Fire }}.routes(),
		entryKind[config.Lockdown]{app: a, noun: "lockdown", list: func(h *config.Hardware) *[]config.Lockdown { return &h.Lockdowns }}.routes(),
	)
}

func (k entryKind[E]) routes() []route {
	path := wiringPath + k.noun
	return []route{
		{"GET " + path, changesHardware, k.form},
		{"POST " + path, changesHardware, k.save},
		{"POST " + path + "/remove", changesHardware, k.remove},
	}
}

// editableHardware returns the gateway's hardware, unless it has changed since the form was shown.
func (a *app) editableHardware(c *call) (admin.Hardware, error) {
	h, err := a.Admin.Hardware(c.ctx, c.who, c.gateway())
	switch {
	case err != nil:
		return h, err
	case h.State == admin.HardwareTooOld:
		return h, errkind.Errorf(errkind.ErrConflict, "gateway %q is too old to take its hardware from the server (upgrade it)", h.Gateway)
	case needsAdoption(h):
		return h, errkind.Errorf(errkind.ErrConflict, "gateway %q runs hardware that was not set here (adopt that on its Hardware page first)", h.Gateway)
	}
	return h, c.stamp().Check(h.Version)
}

// open returns the hardware, and the index of the entry that the request means, or -1 for a new one.
func (k entryKind[E]) open(c *call) (h admin.Hardware, index int, err error) {
	if h, err = k.editableHardware(c); err != nil {
		return h, 0, err
	}
	if index = number[int](c, "entry") - 1; index >= len(*k.list(h.Set)) {
		return h, 0, errkind.Errorf(errkind.ErrNotFound, "gateway %q has no such entry any more (open its Hardware page again)", h.Gateway)
	}
	return h, index, c.err
}

// wiringForm is the form of one entry. Its methods make the controls.
type wiringForm struct {
	Gateway string
	// Entry is zero for a new one.
	Entry int
	Stamp etag.Tag
	// Others is the hardware without the entry, and Free what that leaves of the devices.
	Others *config.Hardware
	Free   config.Parts
	Policy policyNames

	noun   string
	values url.Values
}

// Action is where the form is sent.
func (f wiringForm) Action() string { return f.action("") }

// RemoveAction is where the button that removes the entry sends it.
func (f wiringForm) RemoveAction() string { return f.action("/remove") }

func (f wiringForm) action(suffix string) string {
	return link(wiringPath+f.noun+suffix, "name", f.Gateway, "entry", f.Entry)
}

// Name is that of the entry, if it has one.
func (f wiringForm) Name() string { return f.values.Get("name") }

// Doors lists those that are wired to the gateway.
func (f wiringForm) Doors() []string {
	return namesOf(f.Others.Doors, func(d config.Door) string { return d.Name })
}

// Areas lists those of the gateway.
func (f wiringForm) Areas() []string {
	return namesOf(f.Others.Areas, func(a config.Area) string { return a.Name })
}

// suggest gives a new entry's key the first of the choices, if there is one.
func (f wiringForm) suggest(key string, choices ...string) {
	if f.Entry == 0 && len(choices) > 0 {
		f.values.Set(key, choices[0])
	}
}

func (k entryKind[E]) form(c *call) (reply, error) {
	h, index, err := k.open(c)
	if err != nil {
		return nil, err
	}
	f := wiringForm{Gateway: h.Gateway, Entry: index + 1, Stamp: h.Version, Others: h.Set, noun: k.noun, values: url.Values{}}
	if list := k.list(h.Set); index >= 0 {
		f.values = config.Values((*list)[index])
		*list = slices.Delete(*list, index, index+1)
	}
	f.Free = f.Others.FreeParts()
	if f.Policy, err = k.policyNames(c); err != nil {
		return nil, err
	}
	if k.draw != nil {
		return k.draw(c, f)
	}
	return page{"gateway-" + k.noun, f}, nil
}

// wiringEdit is a form on its way into the hardware.
type wiringEdit struct {
	form url.Values
	// hardware does not have the change yet.
	hardware *config.Hardware
	policy   policyNames
	// add, if set, makes the door or cabinet that the entry names.
	add *admin.Edit
}

func (k entryKind[E]) save(c *call) (reply, error) {
	h, index, err := k.open(c)
	if err != nil {
		return nil, err
	}
	edit := &wiringEdit{form: c.r.PostForm, hardware: h.Set}
	if edit.policy, err = k.policyNames(c); err != nil {
		return nil, err
	}
	list, named := k.list(h.Set), h.Set.Names()
	var entry E
	if index >= 0 {
		entry = (*list)[index]
	}
	if k.read != nil {
		entry, err = k.read(c, edit, entry)
	} else {
		entry, err = patchEntry(entry, edit.form)
	}
	if err != nil {
		return nil, err
	}
	if index >= 0 {
		(*list)[index] = entry
	} else {
		*list = append(*list, entry)
	}
	if err := edit.policy.check(h.Set.Names(), named); err != nil {
		return nil, err
	}
	if edit.add != nil {
		// A record is made only for wiring that can be stored.
		if err := h.Set.Check(); err != nil {
			return nil, invalid("%w", err)
		}
		if _, err := k.Admin.Apply(c.ctx, c.who, *edit.add); err != nil {
			return nil, err
		}
	}
	if _, err := k.Admin.SetHardware(c.ctx, c.who, h.Gateway, h.Set, h.Version); err != nil {
		return nil, err
	}
	saved := c.toHardware(c.T("Saved. It counts once the gateway has checked it."))
	steps, err := k.checklist(c)
	if steps != nil && len(steps.Keys) == 0 && k.noun == "cabinet" {
		saved.path = "/overview"
	}
	return saved, err
}

func patchEntry[E config.Entry](entry E, form url.Values) (E, error) {
	patched, err := config.Patch(entry, form)
	if err != nil {
		return patched, invalid("%w", err)
	}
	return patched, nil
}

func (k entryKind[E]) remove(c *call) (reply, error) {
	h, index, err := k.open(c)
	if err != nil {
		return nil, err
	}
	if index < 0 {
		return nil, errNoPage
	}
	list := k.list(h.Set)
	*list = slices.Delete(*list, index, index+1)
	if err := h.Set.Check(); err != nil {
		return nil, errkind.Errorf(errkind.ErrConflict, "this is still in use, so change what uses it first (without it, %w)", err)
	}
	_, err = k.Admin.SetHardware(c.ctx, c.who, h.Gateway, h.Set, h.Version)
	return c.toHardware(c.T("Removed. It counts once the gateway has checked it.")), err
}
