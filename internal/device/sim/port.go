// Package sim holds what the simulated devices share: the serial port that they
// are wired to, and the locks and slots behind them. The simulators, one
// package for each protocol, speak real bytes to the production drivers.
//
// Everything here is safe for concurrent use.
package sim

import (
	"errors"
	"io"
	"slices"
	"sync"
	"time"
)

const (
	// maxQueued is the size of an adapter's buffer.
	maxQueued = 2048
	// sendWithin bounds a write to a gateway that is not reading.
	sendWithin = 2 * time.Second
	// junk is no frame of any protocol, and holds the usual frame delimiters.
	junk = "\xFF\xFE\x9B\x7E\xC0\r\n\x00"
)

// Wiring is how a [Port] treats the bytes that cross it.
type Wiring struct {
	// Echo hands the gateway its own bytes back, as some RS-485 adapters do.
	Echo bool
	// Split delivers what the devices send one byte at a time.
	Split bool
	// Cut loses everything, as if the cable behind the adapter were cut.
	Cut bool
}

// stream is the adapter's end of one connection to the gateway.
type stream interface {
	io.ReadWriteCloser
	SetWriteDeadline(time.Time) error
}

// Port is a serial adapter and the bus behind it.
type Port struct {
	name string
	// plug makes the adapter appear, and returns what makes it vanish.
	plug func() (unplug func() error, err error)

	plugMu  sync.Mutex // guards unplug
	unplug  func() error
	running sync.WaitGroup
	hearMu  sync.Mutex // lets the devices hear one thing at a time

	mu      sync.Mutex // guards the fields below, and keeps frames whole
	devices []func([]byte)
	stream  stream
	queued  []byte
	wiring  Wiring
	noisy   bool
}

// Name returns what to write after "port:".
func (p *Port) Name() string { return p.name }

// Attach wires a device to the bus. hear gets every byte from the gateway, cut
// anywhere, one call at a time. It may call [Port.Send], and must not keep its
// argument.
func (p *Port) Attach(hear func([]byte)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.devices = append(p.devices, hear)
}

// SetWiring changes how bytes cross the port.
func (p *Port) SetWiring(w Wiring) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.wiring = w
}

// Send passes a device's bytes to the gateway. While the gateway is not
// connected they wait in the adapter, as they do in the worst real ones.
func (p *Port) Send(frame []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.wiring.Cut {
		return
	}
	if p.noisy {
		p.noisy = false
		p.write([]byte(junk))
	}
	p.write(frame)
}

// Noise puts junk on the line now, and again before a device next speaks.
func (p *Port) Noise() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.write([]byte(junk))
	p.noisy = true
}

func (p *Port) write(data []byte) {
	if p.stream == nil {
		p.queued = append(p.queued, data[:min(len(data), maxQueued-len(p.queued))]...)
		return
	}
	size := max(len(data), 1)
	if p.wiring.Split {
		size = 1
	}
	// A device cannot tell whether anyone heard it, so errors go nowhere.
	_ = p.stream.SetWriteDeadline(time.Now().Add(sendWithin))
	for piece := range slices.Chunk(data, size) {
		if _, err := p.stream.Write(piece); err != nil {
			return
		}
		if p.wiring.Split {
			time.Sleep(100 * time.Microsecond)
		}
	}
}

// connect makes s the way to the gateway, in place of any earlier one.
func (p *Port) connect(s stream) {
	p.disconnect(nil)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.stream = s
	p.write(p.queued)
	p.queued = nil
	p.running.Go(func() {
		defer p.disconnect(s)
		buf := make([]byte, 512)
		for {
			n, err := s.Read(buf)
			if err != nil {
				return
			}
			p.distribute(buf[:n])
		}
	})
}

// disconnect closes the current stream, if it is s or s is nil.
func (p *Port) disconnect(s stream) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.stream != nil && (s == nil || s == p.stream) {
		_ = p.stream.Close() // It is being torn out on purpose.
		p.stream = nil
	}
}

func (p *Port) distribute(data []byte) {
	p.hearMu.Lock()
	defer p.hearMu.Unlock()
	p.mu.Lock()
	wiring, devices := p.wiring, p.devices
	if wiring.Echo {
		p.write(data)
	}
	p.mu.Unlock()
	if !wiring.Cut {
		for _, hear := range devices {
			hear(data)
		}
	}
}

// Unplug makes the adapter vanish. The devices behind it keep their state.
func (p *Port) Unplug() error {
	p.plugMu.Lock()
	defer p.plugMu.Unlock()
	if p.unplug == nil {
		return nil
	}
	err := p.unplug()
	p.unplug = nil
	p.disconnect(nil)
	p.running.Wait()
	return err
}

// Replug brings the adapter back under the same name.
func (p *Port) Replug() (err error) {
	p.plugMu.Lock()
	defer p.plugMu.Unlock()
	if p.unplug != nil {
		return errors.New(p.name + " is plugged in already")
	}
	p.unplug, err = p.plug()
	return err
}

// Close frees the port.
func (p *Port) Close() error { return p.Unplug() }
