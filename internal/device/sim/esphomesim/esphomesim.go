// Package esphomesim simulates a board that runs ESPHome with the device file
// docs/devices/esphome-door.yaml, and with all of that file's readers.
package esphomesim

import (
	"cmp"
	"fmt"
	"math/big"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/device/sim/mqttsim"
	"github.com/keyward-project/keyward/reader"
)

// Options set a board up. Only Broker and Topic are required.
type Options struct {
	Broker mqttlink.Options
	Topic  string
	// Channels is the number of outputs and of inputs. It defaults to 1.
	Channels int
}

// Device is a simulated board. It does nothing until it is Run.
type Device struct {
	*mqttsim.Board
	options Options
	boot    time.Time
}

// New returns a board that is switched off.
func New(o Options) (d *Device, err error) {
	o.Channels = cmp.Or(o.Channels, 1)
	d = &Device{options: o, boot: time.Now()}
	filters := []string{o.Topic + "/report"}
	for n := 1; n <= o.Channels; n++ {
		filters = append(filters, d.channel("unlock", n), d.channel("lock", n))
	}
	d.Board, err = mqttsim.NewBoard(o.Broker, mqttsim.Firmware{
		Filters: filters,
		Will:    &mqttlink.Message{Topic: o.Topic + "/status", Payload: []byte("offline"), Retained: true},
		Greet: func() {
			_ = d.Send(mqttlink.Message{Topic: o.Topic + "/status", Payload: []byte("online"), Retained: true})
			d.Sense(d.report)
		},
		Execute:  d.execute,
		Read:     d.Read,
		Switched: func(n int, on bool) { d.Sayf(d.channel("output", n), "%s", mqttsim.OnOff(on)) },
	})
	return d, err
}

// Read returns the message for a card shown now to the kind of reader that its
// format calls for.
func (d *Device) Read(badge decision.Badge) (mqttlink.Message, error) {
	format := reader.Format(badge.Format())
	bits, err := format.Bits(badge)
	if err != nil {
		return mqttlink.Message{}, err
	}
	number := new(big.Int).SetBytes(bits.Data)
	number.Rsh(number, uint(8*len(bits.Data)-bits.Count))
	switch format {
	case reader.UID:
		return d.badge(`"uid":%q`, strings.ReplaceAll(fmt.Sprintf("% X", bits.Data), " ", "-")), nil
	case reader.EM4100:
		return d.badge(`"number":%d`, number), nil
	default:
		return d.badge(`"bits":%d,"number":"%d"`, bits.Count, number), nil
	}
}

// Press types '0' to '9', '*' or '#' on a Wiegand keypad.
func (d *Device) Press(key byte) {
	_ = d.Send(d.badge(`"bits":4,"number":"%d"`, strings.IndexByte("0123456789*#", key))) // lost while offline
}

// SetInput changes an input, counted from 1.
func (d *Device) SetInput(number int, active bool) {
	d.Sense(func(inputs map[int]bool) {
		inputs[number] = active
		d.Sayf(d.channel("input", number), "%s", mqttsim.OnOff(active))
	})
}

func (d *Device) channel(kind string, n int) string {
	return d.options.Topic + "/" + kind + "/" + strconv.Itoa(n)
}

func (d *Device) uptime() int { return 1 + int(time.Since(d.boot).Seconds()) }

func (d *Device) badge(format string, args ...any) mqttlink.Message {
	return mqttlink.Message{
		Topic:   d.options.Topic + "/badge",
		Payload: fmt.Appendf(nil, `{%s,"uptime":%d}`, fmt.Sprintf(format, args...), d.uptime()),
	}
}

func (d *Device) report(inputs map[int]bool) {
	d.Sayf(d.options.Topic+"/uptime", "%d", d.uptime())
	for n := 1; n <= d.options.Channels; n++ {
		d.Sayf(d.channel("input", n), "%s", mqttsim.OnOff(inputs[n]))
	}
}

func (d *Device) execute(m mqttlink.Message) {
	n, _ := strconv.Atoi(path.Base(m.Topic)) // a request for a report has no number
	switch m.Topic {
	case d.channel("unlock", n):
		if ms, err := strconv.Atoi(string(m.Payload)); err == nil && ms > 0 {
			pulse := time.Duration(ms) * time.Millisecond
			d.SwitchOn(sim.Unlock{Output: n, For: pulse}, pulse)
		}
	case d.channel("lock", n):
		d.SwitchOff(n)
	default:
		d.Sense(d.report)
	}
}
