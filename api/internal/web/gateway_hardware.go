package web

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/sync/report"
)

const gatewayHardwarePath = "/settings/gateway/hardware"

var changesHardware = can(authz.Change, authz.Hardware)

func (a *app) gatewayHardwareRoutes() []route {
	views := can(authz.View, authz.Hardware)
	return slices.Concat([]route{
		{"GET " + gatewayHardwarePath, views, a.gatewayHardware},
		{"GET " + gatewayHardwarePath + "/history", views, a.hardwareHistory},
		{"POST " + gatewayHardwarePath + "/adopt", changesHardware, a.adoptHardware},
		{"POST " + gatewayHardwarePath + "/roll-back", changesHardware, a.rollBackHardware},
		{"POST " + gatewayHardwarePath + "/add-found", changesHardware, a.addFoundDevices},
		{"POST " + gatewayHardwarePath + "/retry", changesHardware, a.retryHardware},
	}, a.wiringRoutes())
}

// gateway reads the gateway's name from the address. A form's own field "name" is that of its entry.
func (c *call) gateway() string { return c.r.URL.Query().Get("name") }

// toHardware ends a form on the gateway's Hardware page.
func (c *call) toHardware(message string) redirect {
	return redirect{path: link(gatewayHardwarePath, "name", c.gateway()), message: locale.T(message)}
}

type gatewayHardwarePage struct {
	admin.Hardware
	// Shown is the latest version or, until there is one, what the gateway runs.
	Shown *config.Hardware
	Rows  []deviceRow
	// MayChange is the permission, and Editable says that the forms are offered too.
	MayChange, Editable bool
	// DoorIDs has the id of each door, by its name.
	DoorIDs map[string]decision.DoorID
	// Checklist is nil unless the site is still on its first steps.
	Checklist *checklist
	// Adoptable says that Copy is on offer.
	Adoptable bool
	Missing   []admin.HardwareSecret
}

type deviceRow struct {
	Name, Driver, Label string
	// Port, Address and Topic are empty for a device that has none.
	Port, Address, Topic string
	// Reported is nil if the gateway does not run the device.
	Reported *report.Device
	Pairs    bool
}

// needsAdoption reports whether the gateway runs hardware that a first version would
// take the place of.
func needsAdoption(h admin.Hardware) bool { return h.Number == 0 && (h.FromFile || h.Running != 0) }

func (a *app) gatewayHardware(c *call) (reply, error) {
	h, err := a.Admin.Hardware(c.ctx, c.who, c.gateway())
	if err != nil {
		return nil, err
	}
	p := gatewayHardwarePage{Hardware: h, Shown: h.Set, MayChange: changesHardware.allows(c.who)}
	tooOld := h.State == admin.HardwareTooOld
	p.Editable = p.MayChange && !tooOld && !needsAdoption(h)
	p.Adoptable = h.Copy != nil && !tooOld && (h.Number == 0 || h.FromFile && h.Copy.YAML() != h.Set.YAML())
	if needsAdoption(h) {
		p.Shown = cmp.Or(h.Copy, h.Set)
	}
	for _, secret := range h.Secrets {
		if secret.Missing {
			p.Missing = append(p.Missing, secret)
		}
	}
	p.Rows = deviceRows(p.Shown, h)
	doors, errDoors := admin.List(c.ctx, a.Admin, c.who, schema.Doors)
	p.DoorIDs = map[string]decision.DoorID{}
	for _, door := range doors {
		p.DoorIDs[door.Name] = door.ID
	}
	p.Checklist, err = a.checklist(c)
	return page{"gateway-hardware", p}, cmp.Or(err, unlessHidden(errDoors))
}

// deviceRows lists the devices of shown or, if the server knows no more, those that the gateway reports.
func deviceRows(shown *config.Hardware, h admin.Hardware) (rows []deviceRow) {
	for _, d := range shown.Devices {
		values, is := config.Values(d), d.Settings.Describe()
		row := deviceRow{Name: d.Name, Driver: d.Driver, Port: values.Get("port"), Topic: values.Get("topic")}
		if row.Pairs = d.Driver == pairingDriver && is.Authenticated; is.Address != nil {
			row.Address = strconv.Itoa(*is.Address)
		}
		rows = append(rows, row)
	}
	if h.Number == 0 && (h.State == admin.HardwareTooOld || needsAdoption(h)) && len(rows) == 0 {
		for _, d := range h.Devices {
			rows = append(rows, deviceRow{Name: d.Name, Driver: d.Driver})
		}
	}
	drivers := config.DriverForms()
	for i, row := range rows {
		rows[i].Label = cmp.Or(driverNamed(drivers, row.Driver).Label, row.Driver)
		if j := slices.IndexFunc(h.Devices, func(d report.Device) bool { return d.Name == row.Name }); j >= 0 {
			rows[i].Reported = &h.Devices[j]
		}
	}
	return rows
}

// pairingDriver is the driver whose devices get their keys from the gateway.
const pairingDriver = "osdp"

// Pairs reports whether pairing makes a new secret in place of a lost one.
func (gatewayHardwarePage) Pairs(s admin.HardwareSecret) bool { return s.Driver == pairingDriver }

// entryLink is an entry of the hardware, for its row's link to its form.
type entryLink struct{ Path, Name string }

// Form returns the link to the form of the entry at an index of its list, which has no
// path unless the page is editable.
func (p gatewayHardwarePage) Form(noun string, index int, name string) entryLink {
	if !p.Editable {
		return entryLink{}
	}
	return entryLink{link(wiringPath+noun, "name", p.Gateway, "entry", index+1), name}
}

func (a *app) adoptHardware(c *call) (reply, error) {
	_, err := a.Admin.AdoptHardware(c.ctx, c.who, c.gateway(), c.stamp())
	return c.toHardware(c.T("Adopted.")), err
}

func (a *app) rollBackHardware(c *call) (reply, error) {
	version := number[int64](c, "version")
	if c.err != nil {
		return nil, c.err
	}
	_, err := a.Admin.RollBackHardware(c.ctx, c.who, c.gateway(), version, c.stamp())
	return c.toHardware(c.T("Rolled back. It counts once the gateway has checked it.")), err
}

// retryHardware has the gateway check a refused version again.
func (a *app) retryHardware(c *call) (reply, error) {
	h, err := a.editableHardware(c)
	if err != nil {
		return nil, err
	}
	_, err = a.Admin.SetHardware(c.ctx, c.who, h.Gateway, h.Set, h.Version)
	return c.toHardware(c.T("The gateway checks it again.")), err
}

type hardwareHistoryPage struct {
	admin.Hardware
	Versions  []versionRow
	Pager     pager
	MayChange bool
}

type versionRow struct {
	admin.HardwareVersion
	// Changes are from the version before, unless that is no longer kept.
	Changes []entryChange
}

// entryChange lacks Before for an entry that was added, and After for one that was removed.
type entryChange struct{ Label, Before, After string }

// Name is the label in the reader's language.
func (c entryChange) Name() locale.Phrase { return entryName(c.Label) }

// entryName translates the kind in a [config.HardwareEntry.Label]. A field's name may stand for one.
func entryName(label string) locale.Phrase {
	kind, name, _ := strings.Cut(label, " ")
	return locale.Join(" ", message.FieldName(kind), locale.Verbatim(name))
}

func (a *app) hardwareHistory(c *call) (reply, error) {
	h, err := a.Admin.Hardware(c.ctx, c.who, c.gateway())
	if err != nil {
		return nil, err
	}
	versions, err := a.Admin.HardwareHistory(c.ctx, c.who, c.gateway())
	if err != nil {
		return nil, err
	}
	p := hardwareHistoryPage{Hardware: h, MayChange: changesHardware.allows(c.who) && h.State != admin.HardwareTooOld}
	shown, links := pageOf(c, versions)
	for _, v := range shown {
		row := versionRow{HardwareVersion: v}
		if i := slices.IndexFunc(versions, func(before admin.HardwareVersion) bool { return before.Number == v.Number-1 }); i >= 0 {
			row.Changes = entryChanges(versions[i].Set, v.Set)
		} else if v.Number == 1 {
			row.Changes = entryChanges(&config.Hardware{}, v.Set)
		}
		p.Versions = append(p.Versions, row)
	}
	p.Pager = links
	return page{"gateway-hardware-history", p}, c.err
}

func entryChanges(before, after *config.Hardware) (changes []entryChange) {
	for _, e := range after.Entries() {
		changes = append(changes, entryChange{Label: e.Label, After: e.Value})
	}
	for _, e := range before.Entries() {
		if i := slices.IndexFunc(changes, func(c entryChange) bool { return c.Label == e.Label }); i >= 0 {
			changes[i].Before = e.Value
		} else {
			changes = append(changes, entryChange{Label: e.Label, Before: e.Value})
		}
	}
	return slices.DeleteFunc(changes, func(c entryChange) bool { return c.Before == c.After })
}
