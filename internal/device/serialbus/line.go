// Package serialbus shares each serial port among the devices wired to it.
//
// One goroutine owns a port. It opens it, reopens it after a fault, and lends
// it to one [Station] at a time: to poll, to hear what arrived unasked, or to
// run a command from [Bus.Do]. Commands go ahead of polls, and are sent now or
// never. All of a station's methods and commands run on that goroutine, so
// state that only they touch needs no lock.
package serialbus

import (
	"net"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

const (
	tcpPrefix        = "tcp://"
	minBaud, maxBaud = 300, 4_000_000
	// bitsPerByte counts the start and stop bits.
	bitsPerByte = 10
)

// Line says where a device is and how fast it speaks. The framing is 8N1.
type Line struct {
	// Port is a device path, or tcp://host:port for a serial-to-Ethernet adapter.
	Port string `yaml:"port"`
	Baud int    `yaml:"baud"`
}

// Check reports the first invalid setting.
func (l Line) Check() error {
	address, tcp := strings.CutPrefix(l.Port, tcpPrefix)
	switch {
	case l.Port == "":
		return yamlfile.KeyErrorf("port", "is missing (`keyward ports` lists the adapters)")
	case tcp && !isHostPort(address), !tcp && strings.Contains(l.Port, "://"):
		return yamlfile.KeyErrorf("port", "%q is neither a device path nor tcp://host:port", l.Port)
	case l.Baud < minBaud || l.Baud > maxBaud:
		return yamlfile.KeyErrorf("baud", "%d is not a serial speed (try 9600, 19200 or 115200)", l.Baud)
	}
	return nil
}

func isHostPort(address string) bool {
	host, port, err := net.SplitHostPort(address)
	if err != nil || host == "" {
		return false
	}
	n, err := strconv.ParseUint(port, 10, 16)
	return err == nil && n != 0
}

// In returns the line with a relative path made to start at dir.
func (l Line) In(dir string) Line {
	if !strings.HasPrefix(l.Port, tcpPrefix) && !filepath.IsAbs(l.Port) && dir != "" {
		l.Port = filepath.Join(dir, l.Port)
	}
	return l
}

// WireTime is how long n bytes take to send.
func (l Line) WireTime(n int) time.Duration {
	return time.Duration(n) * bitsPerByte * time.Second / time.Duration(l.Baud)
}
