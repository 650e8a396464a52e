// Package esprfidsim simulates a door controller that runs esp-rfid, with MQTT
// logging on and nobody in its own list of users.
package esprfidsim

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/big"
	"strconv"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/mqttsim"
	"github.com/keyward-project/keyward/reader"
)

// Options set a controller up. Only Broker and Topic are required.
type Options struct {
	Broker mqttlink.Options
	Topic  string
	// Old runs version 1.3 in place of 2.0.
	Old bool
	// IP defaults to 192.0.2.10, Relays to 1, and Pulse to 3 s.
	IP     string
	Relays int
	Pulse  time.Duration
	// Heartbeat defaults to 250 ms, where the firmware's is 180 s, so that a
	// gateway which starts later soon learns the IP address.
	Heartbeat time.Duration
}

// Device is a simulated controller. It does nothing until it is Run.
type Device struct {
	*mqttsim.Board
	options Options
}

// New returns a controller that is switched off.
func New(o Options) (d *Device, err error) {
	o.IP, o.Relays = cmp.Or(o.IP, "192.0.2.10"), cmp.Or(o.Relays, 1)
	o.Pulse, o.Heartbeat = cmp.Or(o.Pulse, 3*time.Second), cmp.Or(o.Heartbeat, 250*time.Millisecond)
	d = &Device{options: o}
	commands := o.Topic + "/cmd"
	if o.Old {
		commands = o.Topic
	}
	d.Board, err = mqttsim.NewBoard(o.Broker, mqttsim.Firmware{
		Filters: []string{commands}, Greet: d.boot, Execute: d.execute, Read: d.Read, Beat: d.beat, BeatEvery: o.Heartbeat,
	})
	return d, err
}

// Read returns the message for a card shown now to the kind of reader that its
// format calls for.
func (d *Device) Read(badge decision.Badge) (mqttlink.Message, error) {
	format := reader.Format(badge.Format())
	id, err := format.ID(badge)
	if err != nil {
		return mqttlink.Message{}, err
	}
	var uid string
	switch {
	case format == reader.EM4100:
		uid = fmt.Sprintf("14%x", id) // after a version byte
	case format != reader.UID && d.options.Old:
		uid = new(big.Int).SetBytes(id).Text(10)
	case format != reader.UID:
		uid = new(big.Int).SetBytes(id).Text(16)
	case d.options.Old:
		for _, b := range id {
			uid += strconv.FormatUint(uint64(b), 16)
		}
	default:
		uid = fmt.Sprintf("%x", id)
	}
	return d.access("false", "Denied", "Unknown", uid), nil
}

// SetInput opens or shuts the door (input 1), or presses the exit button
// (input 2), for which the firmware pulses the first relay by itself.
func (d *Device) SetInput(number int, active bool) {
	const event = `{"type":"INFO","src":"door","desc":%q,"data":"","time":%d,"cmd":"event",%s}`
	switch {
	case number == 1 && active:
		d.Sayf(d.options.Topic+"/send", event, "Door Open", time.Now().Unix(), d.name())
	case number == 1:
		d.Sayf(d.options.Topic+"/send", event, "Door Closed", time.Now().Unix(), d.name())
	case number == 2 && active:
		d.open(1, "Button")
	}
}

func (d *Device) name() string {
	if d.options.Old {
		return `"door":"esp-rfid"`
	}
	return `"hostname":"esp-rfid"`
}

func (d *Device) access(known, access, user, uid string) mqttlink.Message {
	const layout = `{"cmd":"log","uid":%q,"username":%q,"access":%q,"time":%d,"type":"access","isKnown":%q,%s}`
	return mqttlink.Message{
		Topic:   d.options.Topic + "/send",
		Payload: fmt.Appendf(nil, layout, uid, user, access, time.Now().Unix(), known, d.name()),
	}
}

func (d *Device) boot() {
	o, now := d.options, time.Now().Unix()
	if o.Old {
		d.Sayf(o.Topic, `{"type":"boot","time":%d,"Wifi SSID":"school","Local IP":%q}`, now, o.IP)
	} else {
		d.Sayf(o.Topic+"/send", `{"type":"boot","time":%d,"uptime":"0","ip":%q,%s}`, now, o.IP, d.name())
	}
}

func (d *Device) beat() {
	topic := d.options.Topic + "/send"
	if d.options.Old {
		topic = d.options.Topic + "/sync"
	}
	d.Sayf(topic, `{"type":"heartbeat","time":%d,"ip":%q,%s}`, time.Now().Unix(), d.options.IP, d.name())
}

func (d *Device) execute(m mqttlink.Message) {
	var c struct{ Cmd, Door, DoorIP string }
	if json.Unmarshal(m.Payload, &c) != nil || c.DoorIP != d.options.IP {
		return
	}
	switch {
	case c.Cmd == "opendoor" && d.options.Old:
		d.open(1, "MQTT")
	case c.Cmd == "opendoor":
		for relay := range d.options.Relays {
			d.open(relay+1, "MQTT")
		}
	case c.Cmd == "open" && !d.options.Old:
		index, _ := strconv.Atoi(c.Door) // the firmware too reads nonsense as 0
		d.open(index+1, "MQTT")
	}
}

func (d *Device) open(relay int, user string) {
	if relay <= d.options.Relays {
		d.SwitchOn(sim.Unlock{Output: relay}, d.options.Pulse)
	}
	if !d.options.Old {
		_ = d.Send(d.access("true", "Always", user, " ")) // the firmware does not retry
	}
}
