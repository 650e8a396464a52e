package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/device/sim/modbussim"
	"github.com/keyward-project/keyward/internal/device/sim/osdpsim"
	"github.com/keyward-project/keyward/internal/device/sim/readersim"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/reader"
)

// equipped is a building with 16 devices and the embedded broker.
type equipped struct {
	*building
	// entrance is the door at which badges are shown.
	entrance *probe
}

func newEquipped(r *run, size sample.Options) equipped {
	listen := testenv.ReservedAddr(r)
	b := newBuilding(r, size, "tcp://"+listen)
	e := equipped{b, b.doorProbe(b.addController(overPTY))}
	for range 3 {
		b.addController(overMQTT)
	}
	for _, bus := range []string{"east", "west"} {
		port := b.port(bus)
		for address := range 4 {
			name := b.addDevice(func(name string) string {
				key, err := osdpsim.NewKeyFile(filepath.Join(b.pi.dir, name+".key"))
				r.must(err)
				osdpsim.New(port, osdpsim.Options{Address: address, Format: reader.H10301, Key: key})
				return fmt.Sprintf("driver: osdp, port: %s.tty, address: %d, format: h10301, key_file: %s.key", bus, address, name)
			})
			b.addDoor(name, name)
		}
	}
	for range 2 {
		b.addDoor(b.addDevice(func(name string) string {
			readersim.NewRDM6300(b.port(name))
			return "driver: rdm6300, port: " + name + ".tty"
		}), b.addDevice(func(name string) string {
			modbussim.New(b.port(name), 1, modbussim.Model{Relays: 8, Inputs: 8, Pulse: true})
			return "driver: modbus-relay, inputs: 8, port: " + name + ".tty"
		}))
	}
	b.configure("mqtt: {listen: "+strconv.Quote(listen)+"}", "flood_limit: 100")
	return e
}

// work shows badges, and returns the gateway's memory after that.
func (e equipped) work(gateway *process) (resident, peak int64) {
	e.awaitGateway(gateway)
	for range sized(e.r, 2000, 100) {
		e.entrance.trip(e.r)
	}
	return gateway.memory()
}

// restart starts the gateway again, and returns the time until a badge unlocks.
func (e equipped) restart() (*process, time.Duration) {
	gateway := e.pi.start("gateway")
	// A badge is lost until the controller has a session with the new process.
	for tick := time.Tick(10 * time.Millisecond); time.Since(gateway.began) < testenv.Patience && e.r.Context().Err() == nil; {
		select {
		case at := <-e.entrance.answered:
			return gateway, at.Sub(gateway.began)
		case <-tick:
			_ = e.entrance.ask()
		}
	}
	e.r.Fatal("the restarted gateway unlocked nothing")
	return nil, 0
}

func reportMemory(r *run, size sample.Options, peak, resident, limit int64) {
	r.report(figure{
		measure: fmt.Sprintf("Gateway's memory: %s people, %s doors", count(size.People), count(size.Doors)),
		keyward: fmt.Sprintf("%s at its peak, %s at the end", megabytes(peak), megabytes(resident)),
		target:  "under " + megabytes(limit),
		met:     peak < limit,
	})
}

func measureSmallGateway(r *run) {
	size := campus(r)
	e := newEquipped(r, size)
	e.startServer()
	gateway := e.pi.start("gateway")
	e.work(gateway)

	time.Sleep(time.Second) // The last events go up.
	before := gateway.cpuTime()
	window := timed(func() { time.Sleep(sized(r, 20*time.Second, 2*time.Second)) })
	percent := 100 * float64(gateway.cpuTime()-before) / float64(window)
	resident, peak := gateway.memory()
	r.report(figure{
		measure: fmt.Sprintf("Idle gateway with %d devices", len(e.devices)),
		keyward: rounded(percent) + "% of a core", target: "under 2%", met: percent < 2,
	})
	reportMemory(r, size, peak, resident, 60e6)
}

func measureLargeGateway(r *run) {
	size := campus(r)
	size.People, size.Doors = sized(r, 1_000_000, 20_000), sized(r, 10_000, 1000)
	e := newEquipped(r, size)
	server := e.startServer()
	gateway := e.pi.start("gateway")
	_, firstPeak := e.work(gateway)
	server.stop()
	gateway.stop()

	gateway, took := e.restart()
	resident, peak := e.work(gateway)
	r.Logf("the peak was %s when fetching the policy, and %s when loading it", megabytes(firstPeak), megabytes(peak))
	reportMemory(r, size, max(firstPeak, peak), resident, 300e6)
	r.report(figure{
		measure: fmt.Sprintf("From a restart to the first unlock: %s people, no server", count(size.People)),
		keyward: short(took), target: "within 5 s", met: took <= 5*time.Second,
	})
}

// cpuTime returns the time that a running process has spent on a core.
func (p *process) cpuTime() (total time.Duration) {
	threads, err := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", p.cmd.Process.Pid))
	p.r.must(err)
	for _, thread := range threads {
		stat, err := os.ReadFile(thread)
		p.r.must(err)
		text, _, _ := strings.Cut(string(stat), " ")
		nanoseconds, err := strconv.ParseInt(text, 10, 64)
		p.r.must(err)
		total += time.Duration(nanoseconds)
	}
	if total == 0 {
		p.r.Fatal("this kernel does not give the CPU time of threads")
	}
	return total
}
