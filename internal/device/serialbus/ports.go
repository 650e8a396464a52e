package serialbus

import (
	"context"
	"fmt"
	"sync"
)

// Ports holds the bus of every serial port in use. Attach all stations, then
// call [Ports.Run].
type Ports struct {
	// Dir is the folder at which a relative path starts.
	Dir   string
	buses map[string]*Bus
}

// NewPorts returns an empty set of ports.
func NewPorts() *Ports { return &Ports{buses: map[string]*Bus{}} }

// Bus returns the bus of a line. Devices that name the same port share it.
func (p *Ports) Bus(line Line) (*Bus, error) {
	if err := line.Check(); err != nil {
		return nil, err
	}
	line = line.In(p.Dir)
	bus, ok := p.buses[line.Port]
	if !ok {
		bus = newBus(line)
		p.buses[line.Port] = bus
	}
	if bus.line.Baud != line.Baud {
		return nil, fmt.Errorf("%s is used at both %d and %d baud (set all devices on it to one speed)",
			line.Port, bus.line.Baud, line.Baud)
	}
	return bus, nil
}

// Run serves every bus until ctx ends, and returns once all ports are closed.
// A port's faults go to its stations, and affect no other port.
func (p *Ports) Run(ctx context.Context) {
	var wg sync.WaitGroup
	for _, bus := range p.buses {
		wg.Go(func() { bus.run(ctx) })
	}
	<-ctx.Done()
	wg.Wait()
}
