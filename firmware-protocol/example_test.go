package protocol_test

import (
	"crypto/rand"
	"fmt"
	"time"

	protocol "github.com/keyward-project/keyward/firmware-protocol"
)

func Example() {
	var key [16]byte
	rand.Read(key[:])
	gateway, device := protocol.NewGateway(key), protocol.NewDevice(key)

	// The handshake, with the errors left out.
	var now time.Duration
	answer, _ := device.Open(now, gateway.Call())
	accept, _ := gateway.Open(now, answer.Reply)
	query, _ := device.Open(now, accept.Reply)
	state, _ := device.Seal(now, protocol.Hello{Outputs: 1}, protocol.Tamper{}, protocol.Ack{Counter: query.Counter})
	_, _ = gateway.Open(now, state[0])

	unlock := protocol.Unlock{Output: 1, For: 5 * time.Second}
	packet, _, _ := gateway.Seal(now, time.Second, unlock)
	received, _ := device.Open(now, packet)
	fmt.Printf("%+v\n", received.Messages[0])

	_, err := device.Open(now, packet)
	fmt.Println("replayed:", err)

	packet, _, _ = gateway.Seal(now, time.Second, unlock)
	_, err = device.Open(now+2*time.Second, packet)
	fmt.Println("delayed:", err)
	// Output:
	// {Output:1 For:5s}
	// replayed: the packet is a repeat, or out of turn
	// delayed: the packet arrived after its deadline
}
