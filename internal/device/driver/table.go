// Package driver is the table of drivers. Each driver is a package below this
// one, and a line here.
package driver

import (
	"slices"

	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/esphome"
	"github.com/keyward-project/keyward/internal/device/driver/esprfid"
	"github.com/keyward-project/keyward/internal/device/driver/gpio"
	"github.com/keyward-project/keyward/internal/device/driver/idreader"
	"github.com/keyward-project/keyward/internal/device/driver/keyboard"
	"github.com/keyward-project/keyward/internal/device/driver/keyward"
	"github.com/keyward-project/keyward/internal/device/driver/lockboard"
	"github.com/keyward-project/keyward/internal/device/driver/modbusrelay"
	"github.com/keyward-project/keyward/internal/device/driver/osdp"
	"github.com/keyward-project/keyward/internal/device/driver/tasmota"
)

// All returns every driver.
func All() []device.Driver {
	return []device.Driver{
		esphome.Driver(),
		esprfid.Driver(),
		tasmota.Driver(),
		osdp.Driver(),
		keyward.Driver(),
		idreader.RDM6300(),
		idreader.ID12LA(),
		idreader.EL125(),
		idreader.Gwiot7941E(),
		idreader.Line(),
		keyboard.Driver(),
		lockboard.KerongCU16(),
		lockboard.Lock8A(),
		modbusrelay.Driver(),
		gpio.Driver(),
	}
}

// Named returns the driver that users call name.
func Named(name string) (device.Driver, bool) {
	for _, d := range All() {
		if d.Name == name {
			return d, true
		}
	}
	return device.Driver{}, false
}

// Names lists the drivers' names in order.
func Names() []string {
	var names []string
	for _, d := range All() {
		names = append(names, d.Name)
	}
	slices.Sort(names)
	return names
}
