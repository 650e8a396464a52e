// Package protocol is Keyward's own protocol for cabinet and door controllers,
// as specified in docs/firmware-protocol.md. Its sub-packages are the protocols
// of other makers' devices.
//
// [Gateway] and [Device] are the two ends of a link. They turn messages into
// packets and back, and let through only what is authentic, new and on time. A
// packet is the payload of one MQTT message; on a serial line it goes through
// [AppendFrame] and [Deframer].
//
// The package does no I/O and reads no clock. Each now is the reading of a
// monotonic clock with any origin. Nothing here is safe for concurrent use, and
// packets must be sent in the order in which they were made.
package protocol

import (
	"errors"
	"time"
)

// Version is the version of the protocol that this package speaks.
const Version = 1

// MaxPacket is the size of the largest packet, in bytes.
const MaxPacket = 192

const (
	// MaxLife is the longest time for which a packet is good.
	MaxLife = 2 * time.Second
	// Interval is how often a gateway sends a [Heartbeat], or else calls.
	Interval = time.Second
	// Timeout is the silence that ends a session.
	Timeout = 3500 * time.Millisecond
)

// Why a packet or a frame is dropped. None of them ends a session.
var (
	ErrMalformed = errors.New("not a well-formed message")
	ErrChecksum  = errors.New("the frame's checksum is wrong")
	ErrVersion   = errors.New("unknown version of the protocol")
	ErrEcho      = errors.New("a packet of this end's own direction")
	ErrWrongKey  = errors.New("the device answered with another key")
	ErrForged    = errors.New("the packet is altered, or from another session")
	ErrReplayed  = errors.New("the packet is a repeat, or out of turn")
	ErrLate      = errors.New("the packet arrived after its deadline")
)

// ErrNoSession says that there is no session in which to seal or open a packet.
var ErrNoSession = errors.New("no session")

// Received is what a packet brought. It shares no memory with the packet.
type Received struct {
	// Reply is a packet of the handshake, to be sent at once, or nil.
	Reply []byte
	// Counter is the number by which an [Ack] names this packet.
	Counter uint32
	// Missed says that packets before this one were lost or dropped.
	Missed   bool
	Messages []Message
}

// The second byte of a packet. Those that a device sends have the top bit set.
const (
	kindCall    = 0x01
	kindAccept  = 0x02
	kindCommand = 0x03
	kindAnswer  = 0x81
	kindReport  = 0x82

	fromDevice = 0x80
)

const (
	headerSize  = 2
	nonceSize   = 16
	counterSize = 4
	clockSize   = 4
	tagSize     = 16

	callSize   = headerSize + nonceSize
	answerSize = headerSize + 1 + 2*nonceSize + clockSize + tagSize
	// sealSize is what sealing adds to a header and its messages.
	sealSize = counterSize + 2*clockSize + tagSize
	// maxBody is the room for messages in a command or a report.
	maxBody = MaxPacket - headerSize - sealSize
)

// kindOf checks what all packets have in common. direction is the top bit that
// the other end's packets have.
func kindOf(packet []byte, direction byte) (byte, error) {
	if len(packet) < headerSize || len(packet) > MaxPacket {
		return 0, ErrMalformed
	}
	version, kind := packet[0], packet[1]
	switch kind {
	case kindCall, kindAccept, kindCommand, kindAnswer, kindReport:
	default:
		return 0, ErrMalformed
	}
	if kind&fromDevice != direction {
		return 0, ErrEcho
	}
	// A call offers the gateway's highest version, which may be a later one.
	if version != Version && (kind != kindCall || version < Version) {
		return 0, ErrVersion
	}
	return kind, nil
}
