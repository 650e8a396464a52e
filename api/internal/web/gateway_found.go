package web

import (
	"cmp"
	"net/url"
	"slices"
	"strconv"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/sync/report"
)

// addFoundDevices adds all that a search has found, with the settings that their forms
// would start with. It passes over those that the gateway has already.
func (a *app) addFoundDevices(c *call) (reply, error) {
	search, err := a.Tasks.Task(c.ctx, c.who, c.text("id"))
	if err != nil {
		return nil, err
	}
	if search.Gateway != c.gateway() {
		return nil, errNoPage
	}
	h, err := a.editableHardware(c)
	if err != nil {
		return nil, err
	}
	for _, found := range (taskPage{Task: search}).Found() {
		d, err := foundDevice(h.Set, found)
		if err != nil {
			return nil, err
		}
		if !slices.ContainsFunc(h.Set.Devices, func(other config.Device) bool { return samePlace(d, other) }) {
			h.Set.Devices = append(h.Set.Devices, d)
		}
	}
	if h, err = a.Admin.SetHardware(c.ctx, c.who, h.Gateway, h.Set, h.Version); err != nil {
		return nil, err
	}
	next := c.toHardware(c.T("Saved. It counts once the gateway has checked it."))
	// A device that needs a key is dealt with on the Hardware page first.
	list, err := a.checklist(c)
	if list != nil && list.Cabinet.ID == "" && len(h.Secrets) == 0 && len(h.Set.FreeParts().Boards) > 0 {
		next = redirect{path: link(wiringPath+"cabinet", "name", h.Gateway)}
	}
	return next, err
}

// Found lists the devices of all ports.
func (p taskPage) Found() (found []report.FoundDevice) {
	for _, search := range p.Result.Searches {
		found = append(found, search.Found...)
	}
	return found
}

func foundDevice(h *config.Hardware, found report.FoundDevice) (config.Device, error) {
	known := url.Values{"port": {found.Port}, "baud": {strconv.Itoa(found.Baud)}}
	if found.Address != nil {
		known.Set("address", strconv.Itoa(*found.Address))
	}
	values := url.Values{"name": {unusedDeviceName(h, found.Driver)}}
	for _, s := range driverNamed(config.DriverForms(), found.Driver).Settings {
		if value := cmp.Or(known.Get(s.Key), s.Initial); value != "" {
			values.Set(s.Key, value)
		}
	}
	d, err := config.NewDevice(found.Driver)
	if err != nil {
		return d, invalid("%w", err)
	}
	if d, err = patchEntry(d, values); err != nil {
		return d, err
	}
	d.NameSecretFiles()
	return d, nil
}

func samePlace(a, b config.Device) bool {
	first, second := config.Values(a), config.Values(b)
	return first.Get("port") == second.Get("port") && first.Get("address") == second.Get("address")
}
