package broker_test

import (
	"errors"
	"net"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"golang.org/x/sys/unix"

	"github.com/keyward-project/keyward/internal/device/broker"
	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/testenv"
)

// joinSilently subscribes to "cmd" as a device that never pings, so that only
// the delivery timeout can end its connection.
func joinSilently(t *testing.T, addr string) *net.TCPConn {
	t.Helper()
	conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	connect := packets.NewControlPacket(packets.Connect).(*packets.ConnectPacket)
	connect.ProtocolName, connect.ProtocolVersion, connect.ClientIdentifier, connect.CleanSession = "MQTT", 4, "door", true
	connect.WillFlag, connect.WillTopic, connect.WillMessage = true, "will", []byte("gone")
	subscribe := packets.NewControlPacket(packets.Subscribe).(*packets.SubscribePacket)
	subscribe.MessageID, subscribe.Topics, subscribe.Qoss = 1, []string{"cmd"}, []byte{0}
	for _, request := range []packets.ControlPacket{connect, subscribe} {
		if err := request.Write(conn); err != nil {
			t.Fatal(err)
		}
		if _, err := packets.ReadPacket(conn); err != nil {
			t.Fatal(err)
		}
	}
	return conn.(*net.TCPConn)
}

// setReception makes the kernel lose every packet on its way to conn, or stop
// losing them.
func setReception(t *testing.T, conn *net.TCPConn, on bool) {
	t.Helper()
	keep := unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}
	if on {
		keep.K = 1 << 20
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		t.Fatal(err)
	}
	var setErr error
	err = raw.Control(func(fd uintptr) {
		setErr = unix.SetsockoptSockFprog(int(fd), unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: 1, Filter: &keep})
	})
	if errors.Is(setErr, unix.EPERM) {
		testenv.LackPrivilege(t, "this kernel lets only root filter a TCP socket")
	}
	if err = errors.Join(err, setErr); err != nil {
		t.Fatal(err)
	}
}

func TestAnUnlockSentWhileTheWiFiIsAwayIsNeverDelivered(t *testing.T) {
	t.Parallel()
	b := start(t, broker.Options{})
	gateway := brokertest.Connect(t, b.Link(), "will")
	device := joinSilently(t, b.Addr())

	setReception(t, device, false)
	gateway.Say("cmd", "unlock")
	gateway.Await("gone")
	setReception(t, device, true)

	if err := packets.NewControlPacket(packets.Pingreq).Write(device); err != nil {
		t.Fatal(err)
	}
	if packet, err := packets.ReadPacket(device); !errors.Is(err, unix.ECONNRESET) {
		t.Errorf("the device got %v, %v; want its connection reset", packet, err)
	}
}
