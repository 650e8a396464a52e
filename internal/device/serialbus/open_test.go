package serialbus_test

import (
	"bytes"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/creack/pty"

	"github.com/keyward-project/keyward/internal/device/serialbus"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// newPTY returns a port whose other end never reads.
func newPTY(t *testing.T) string {
	t.Helper()
	master, tty, err := pty.Open()
	must.Do(t, err)
	t.Cleanup(func() { master.Close() })
	must.Do(t, tty.Close())
	return tty.Name()
}

func TestAPortThatCannotBeOpenedSaysWhatToDo(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must.Do(t, os.WriteFile(filepath.Join(dir, "file"), nil, 0o600))
	ports := map[string]string{
		filepath.Join(dir, "absent"):       "plug the adapter in",
		filepath.Join(dir, "file"):         "not a serial port",
		"tcp://" + testenv.ReservedAddr(t): "check the adapter's power and address",
		"tcp://127.0.0.1":                  "neither a device path nor tcp://host:port",
		"rfc2217://127.0.0.1:1":            "neither a device path nor tcp://host:port",
		"":                                 "is missing",
	}
	if runtime.GOOS == "linux" {
		busy := newPTY(t)
		c, err := serialbus.Open(t.Context(), serialbus.Line{Port: busy, Baud: 9600})
		must.Do(t, err)
		defer c.Close()
		must.Do(t, os.Symlink(busy, filepath.Join(dir, "alias")))
		ports[filepath.Join(dir, "alias")] = "the port is in use"
	}
	for port, want := range ports {
		if _, err := serialbus.Open(t.Context(), serialbus.Line{Port: port, Baud: 9600}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", port, err, want)
		}
	}
}

func TestAPortThatStopsTakingDataIsGivenUp(t *testing.T) {
	t.Parallel()
	c, err := serialbus.Open(t.Context(), serialbus.Line{Port: newPTY(t), Baud: 9600})
	must.Do(t, err)
	defer c.Close()
	for err == nil {
		err = c.Send(t.Context(), make([]byte, 64))
	}
	if !strings.Contains(err.Error(), "stopped taking data") {
		t.Errorf("got %v", err)
	}
}

func TestBytesStuckOnTheWayToAnAdapterAreRetracted(t *testing.T) {
	t.Parallel()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	must.Do(t, err)
	defer listener.Close()
	c, err := serialbus.Open(t.Context(), serialbus.Line{Port: "tcp://" + listener.Addr().String(), Baud: 9600})
	must.Do(t, err)
	defer c.Close()
	adapter, err := listener.Accept()
	must.Do(t, err)
	defer adapter.Close()

	// The adapter reads nothing, so its window fills and the rest waits on our side.
	must.Do(t, adapter.(*net.TCPConn).SetReadBuffer(4096))
	if err := c.Send(t.Context(), append(make([]byte, 512<<10), "unlock"...)); err == nil {
		c.Retract()
	} else {
		c.Close()
	}
	var got bytes.Buffer
	if _, err := got.ReadFrom(adapter); err == nil || bytes.Contains(got.Bytes(), []byte("unlock")) {
		t.Errorf("the adapter later read %d bytes, and then %v", got.Len(), err)
	}
}

func TestDevicesOnOnePortShareOneBusAndOneSpeed(t *testing.T) {
	ports := serialbus.NewPorts()
	ports.Dir = "/site"
	first, err := ports.Bus(serialbus.Line{Port: "tty", Baud: 9600})
	must.Do(t, err)
	if second, err := ports.Bus(serialbus.Line{Port: "/site/tty", Baud: 9600}); second != first {
		t.Errorf("got another bus, %v", err)
	}
	if _, err := ports.Bus(serialbus.Line{Port: "tty", Baud: 19200}); err == nil || !strings.Contains(err.Error(), "one speed") {
		t.Errorf("got %v", err)
	}
}
