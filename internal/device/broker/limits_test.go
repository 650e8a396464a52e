package broker_test

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/device/broker"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestAVastGreetingIsCutOffUnread(t *testing.T) {
	b := start(t, broker.Options{})
	conn := must.Get(new(net.Dialer).DialContext(t.Context(), "tcp", b.Addr()))
	defer conn.Close()
	must.Do(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	// A CONNECT that states the protocol's greatest length, 256 MiB.
	must.Get(io.WriteString(conn, "\x10\xFF\xFF\xFF\x7F"))
	var err error
	allocated := testenv.Allocated(func() {
		for chunk, sent := make([]byte, 64<<10), 0; err == nil && sent < 64<<20; sent += len(chunk) {
			_, err = conn.Write(chunk)
		}
	})
	if err == nil || errors.Is(err, os.ErrDeadlineExceeded) || allocated > 8<<20 {
		t.Errorf("allocated %d MiB, and got %v", allocated>>20, err)
	}
	carries(t, b, as(b, "", ""))
}
