// Package osdpsim simulates an OSDP reader with a keypad, a light, a buzzer,
// inputs and timed outputs, all numbered from 1. Several can share one port.
//
// Like the worst real readers, it keeps the cards that it has read for as long
// as nobody polls it. A [Reader] is safe for concurrent use.
package osdpsim

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/reader"
)

// maxQueued is how many reports the reader keeps. Later ones are lost.
const maxQueued = 256

// Options describe a reader.
type Options struct {
	Address int
	Format  reader.Format
	// Key is nil for a reader that works in plain text, or is yet to be paired.
	Key *osdp.Key
	// Install puts the reader in install mode, ready for pairing.
	Install bool
	// Inputs and Outputs are 2 unless set.
	Inputs, Outputs int
	// Basic leaves out every timer: of the outputs, the light and the buzzer.
	Basic bool
}

// Interceptor stands on the cable in front of a reader, and returns the bytes
// that the gateway gets for a command. answer passes a frame on to the reader.
type Interceptor func(command osdp.Frame, answer func(osdp.Frame) osdp.Frame) []byte

// Reader is one simulated reader.
type Reader struct {
	sim.UnlockLog
	options Options
	port    *sim.Port
	// heard is the start of a frame. The port makes one call at a time.
	heard []byte

	mu        sync.Mutex // guards the fields below
	end       osdp.Peripheral
	intercept Interceptor
	reports   []osdp.Message
	inputs    []byte
	tamper    byte
	// onUntil is when each output goes off.
	onUntil         []time.Time
	resting, signal osdp.Colour
	signalUntil     time.Time
	beeps           int
}

// NewKeyFile makes a random key, and stores it at path as a pairing would.
func NewKeyFile(path string) (*osdp.Key, error) {
	key := osdp.NewKey()
	return &key, keyfile.Write(path, key[:])
}

// New wires a reader to a port.
func New(port *sim.Port, o Options) *Reader {
	o.Inputs, o.Outputs = cmp.Or(o.Inputs, 2), cmp.Or(o.Outputs, 2)
	r := &Reader{
		options: o, port: port,
		end:    osdp.Peripheral{Address: byte(o.Address), Key: o.Key, Install: o.Install},
		inputs: make([]byte, o.Inputs), onUntil: make([]time.Time, o.Outputs),
	}
	port.Attach(r.hear)
	return r
}

func (r *Reader) hear(p []byte) {
	r.heard = append(r.heard, p...)
	for {
		frame, n, err := osdp.Decode(r.heard)
		r.heard = r.heard[n:]
		if errors.Is(err, osdp.ErrShort) {
			return
		}
		r.mu.Lock()
		address, intercept := r.end.Address, r.intercept
		r.mu.Unlock()
		switch {
		case err != nil || frame.Reply || frame.Address != address:
		case intercept != nil:
			r.port.Send(intercept(frame, r.answer))
		default:
			r.port.Send(r.answer(frame).Append(nil))
		}
	}
}

func (r *Reader) answer(command osdp.Frame) osdp.Frame {
	var unlock *sim.Unlock
	r.mu.Lock()
	reply, _ := r.end.Answer(command, func(m osdp.Message) (reply osdp.Message) {
		if m.Code == osdp.CmdOutput {
			reply, unlock = r.switchOutput(m.Data)
			return reply
		}
		return r.carryOut(m)
	})
	r.mu.Unlock()
	// Outside the lock, so that whoever is told may open the door in turn.
	if unlock != nil {
		r.Record(*unlock)
	}
	return reply
}

// Tap presents a card. It fails if the card is not of the reader's format.
func (r *Reader) Tap(badge decision.Badge) error {
	bits, err := r.options.Format.Bits(badge)
	if err == nil {
		r.Report(osdp.Card{Bits: bits.Count, Data: bits.Data}.Message())
	}
	return err
}

// Type presses keys: digits, '*' and '#'.
func (r *Reader) Type(keys string) {
	for _, key := range keys {
		r.Report(osdp.Keys{Typed: string(key)}.Message())
	}
}

// SetInput changes an input. A number that the reader lacks is ignored.
func (r *Reader) SetInput(number int, active bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if number >= 1 && number <= len(r.inputs) {
		r.inputs[number-1] = state(active)
		r.queue(r.inputStatus())
	}
}

// SetTamper opens or shuts the reader's case.
func (r *Reader) SetTamper(open bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.tamper = state(open)
	r.queue(r.localStatus())
}

// Report has the reader answer a later poll with m.
func (r *Reader) Report(m osdp.Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.queue(m)
}

func (r *Reader) queue(m osdp.Message) {
	if len(r.reports) < maxQueued {
		r.reports = append(r.reports, m)
	}
}

// Output reports whether an output is on now.
func (r *Reader) Output(number int) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return number >= 1 && number <= len(r.onUntil) && time.Now().Before(r.onUntil[number-1])
}

// Light returns the colour that the light shows or flashes now.
func (r *Reader) Light() osdp.Colour {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Now().Before(r.signalUntil) {
		return r.signal
	}
	return r.resting
}

// Beeps returns how many beeps the reader has been told to make.
func (r *Reader) Beeps() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.beeps
}

// Key returns the key that the reader holds, or nil.
func (r *Reader) Key() *osdp.Key {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.end.Key
}

// Reboot has the reader lose its session, outputs and light. It keeps its key.
func (r *Reader) Reboot() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.end.Restart()
	clear(r.onUntil)
	r.resting, r.signalUntil = osdp.Dark, time.Time{}
}

// Intercept puts f on the cable, in place of any other. nil clears the cable.
func (r *Reader) Intercept(f Interceptor) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.intercept = f
}

func (r *Reader) inputStatus() osdp.Message {
	return osdp.Message{Code: osdp.ReplyInputStatus, Data: slices.Clone(r.inputs)}
}

func (r *Reader) localStatus() osdp.Message {
	return osdp.Message{Code: osdp.ReplyLocalStatus, Data: []byte{r.tamper, 0}}
}

func state(on bool) byte {
	if on {
		return 1
	}
	return 0
}
