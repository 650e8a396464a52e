// Package tasmotasim simulates a board that runs Tasmota, with all four kinds
// of reader, and switches that are detached from its relays. Like a new board
// it has no PulseTime, and so leaves a relay on until it is given one.
package tasmotasim

import (
	"cmp"
	"fmt"
	"math/big"
	"path"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/mqttsim"
	"github.com/keyward-project/keyward/reader"
)

const channels = 8

// Options set a board up. Only Broker and Topic are required.
type Options struct {
	Broker mqttlink.Options
	Topic  string
	// Channels is the number of relays and of switches, from 1 (the default) to 8.
	Channels int
	// LosePulseTime makes the board miss every PulseTime command.
	LosePulseTime bool
	// SetOption19 keeps the board from saying that a switch has changed.
	SetOption19 bool
}

// Device is a simulated board. It does nothing until it is Run.
type Device struct {
	*mqttsim.Board
	options Options
	pulses  [1 + channels]atomic.Int64
}

// New returns a board that is switched off.
func New(o Options) (d *Device, err error) {
	o.Channels = min(cmp.Or(o.Channels, 1), channels)
	d = &Device{options: o}
	lwt := "tele/" + o.Topic + "/LWT"
	d.Board, err = mqttsim.NewBoard(o.Broker, mqttsim.Firmware{
		Filters:  []string{"cmnd/" + o.Topic + "/#"},
		Will:     &mqttlink.Message{Topic: lwt, Payload: []byte("Offline"), Retained: true},
		Greet:    func() { _ = d.Send(mqttlink.Message{Topic: lwt, Payload: []byte("Online"), Retained: true}) },
		Execute:  d.execute,
		Read:     d.Read,
		Switched: d.switched,
	})
	return d, err
}

// Read returns the message for a card shown now to the kind of reader that its
// format calls for.
func (d *Device) Read(badge decision.Badge) (mqttlink.Message, error) {
	format := reader.Format(badge.Format())
	id, err := format.ID(badge)
	switch {
	case err != nil:
		return mqttlink.Message{}, err
	case format == reader.UID:
		return d.sensor(`"RC522":{"UID":"%X","Data":"","Type":"MIFARE 1KB"}`, id), nil
	case format == reader.EM4100:
		return d.sensor(`"RDM6300":{"UID":"%X"}`, id), nil
	}
	return d.sensor(`"Wiegand":{"UID":%d,"Size":%d}`, new(big.Int).SetBytes(id), 8*len(id)+2), nil
}

// Press types '0' to '9', '*' or '#' on a Wiegand keypad, with SetOption124 on.
func (d *Device) Press(key byte) {
	_ = d.Send(d.sensor(`"Wiegand":{"UID":%d,"Size":4}`, strings.IndexByte("0123456789*#", key))) // lost while offline
}

// SetInput moves a switch, counted from 1. It ignores one that the board lacks.
func (d *Device) SetInput(number int, active bool) {
	if number >= 1 && number <= d.options.Channels {
		d.Sense(func(inputs map[int]bool) {
			inputs[number] = active
			if !d.options.SetOption19 {
				d.Sayf(d.stat("RESULT"), `{"Switch%d":{"Action":%q}}`, number, mqttsim.OnOff(active))
			}
		})
	}
}

func (d *Device) stat(name string) string { return "stat/" + d.options.Topic + "/" + name }

func now() string { return time.Now().Format("2006-01-02T15:04:05") }

func (d *Device) sensor(format string, args ...any) mqttlink.Message {
	return mqttlink.Message{
		Topic:   "tele/" + d.options.Topic + "/SENSOR",
		Payload: fmt.Appendf(nil, `{"Time":%q,%s}`, now(), fmt.Sprintf(format, args...)),
	}
}

func (d *Device) execute(m mqttlink.Message) {
	command, argument := strings.ToUpper(path.Base(m.Topic)), string(m.Payload)
	name := strings.TrimRight(command, "0123456789")
	relay, _ := strconv.Atoi(cmp.Or(command[len(name):], "1")) // too many digits are no relay
	switch {
	case name == "STATUS" && argument == "10":
		d.Sense(d.status)
	case command == "SETOPTION19":
		d.Sayf(d.stat("RESULT"), `{"SetOption19":%q}`, mqttsim.OnOff(d.options.SetOption19))
	case relay < 1 || relay > d.options.Channels:
		d.Sayf(d.stat("RESULT"), `{"Command":"Error"}`)
	case name == "POWER" && argument == "ON":
		pulse := time.Duration(d.pulses[relay].Load())
		d.SwitchOn(sim.Unlock{Output: relay, For: pulse}, pulse)
	case name == "POWER" && argument == "OFF":
		d.SwitchOff(relay)
	case name == "PULSETIME" && !d.options.LosePulseTime:
		d.setPulse(relay, argument)
	}
}

func (d *Device) setPulse(relay int, argument string) {
	value, err := strconv.Atoi(argument)
	if err != nil {
		return
	}
	pulse := time.Duration(value) * 100 * time.Millisecond
	if value > 111 {
		pulse = time.Duration(value-100) * time.Second
	}
	d.pulses[relay].Store(int64(pulse))
	d.Sayf(d.stat("RESULT"), `{"PulseTime%d":{"Set":%d,"Remaining":%[2]d}}`, relay, value)
}

func (d *Device) status(inputs map[int]bool) {
	var switches strings.Builder
	for n := 1; n <= d.options.Channels; n++ {
		fmt.Fprintf(&switches, `,"Switch%d":%q`, n, mqttsim.OnOff(inputs[n]))
	}
	d.Sayf(d.stat("STATUS10"), `{"StatusSNS":{"Time":%q%s}}`, now(), &switches)
}

func (d *Device) switched(relay int, on bool) {
	name := "POWER"
	if d.options.Channels > 1 {
		name += strconv.Itoa(relay)
	}
	d.Sayf(d.stat("RESULT"), `{%q:%q}`, name, mqttsim.OnOff(on))
	d.Sayf(d.stat(name), "%s", mqttsim.OnOff(on))
}
