package protocol

import (
	"encoding/binary"
	"slices"
	"time"
)

// Device is a controller's end of the link. It needs no timer: it answers each
// command with an [Ack], and reports what it senses while it has a session.
type Device struct {
	key      secret
	newNonce func() nonce
	// next is the nonce of every answer until a gateway accepts it. Answering a call
	// therefore changes no state, so a call cannot disturb a session or a handshake.
	next    nonce
	session *session
}

// NewDevice returns the end of a device that has just booted.
func NewDevice(key [16]byte) *Device {
	return &Device{key: key, newNonce: randomNonce, next: randomNonce()}
}

// Connected reports whether there is a session.
func (d *Device) Connected(now time.Duration) bool { return d.session.alive(now) }

// Seal returns the reports in as few packets as hold them, in order, each good
// for [MaxLife]. Never keep a [Badge] or [Keys] for a later session.
func (d *Device) Seal(now time.Duration, reports ...Message) ([][]byte, error) {
	var bodies [][]byte
	for _, report := range reports {
		encoded, err := marshal(report, fromDevice)
		if err != nil {
			return nil, err
		}
		if last := len(bodies) - 1; last >= 0 && len(bodies[last])+len(encoded) <= maxBody {
			bodies[last] = append(bodies[last], encoded...)
		} else {
			bodies = append(bodies, encoded)
		}
	}
	packets := make([][]byte, len(bodies))
	for i, body := range bodies {
		if !d.Connected(now) {
			return nil, ErrNoSession
		}
		packets[i], _ = d.session.seal(now, MaxLife, []byte{Version, kindReport}, body)
	}
	return packets, nil
}

// Open takes a packet from the gateway, and returns a reply or one command.
// With [ErrLate] it returns only the counter, for an [Ack] of [ResultLate].
func (d *Device) Open(now time.Duration, packet []byte) (Received, error) {
	kind, err := kindOf(packet, 0)
	switch {
	case err != nil:
		return Received{}, err
	case kind == kindCall:
		return d.answer(now, packet)
	case kind == kindAccept:
		return d.begin(now, packet)
	case !d.Connected(now):
		return Received{}, ErrNoSession
	}
	return d.session.open(now, packet, headerSize)
}

func (d *Device) answer(now time.Duration, call []byte) (Received, error) {
	if len(call) != callSize {
		return Received{}, ErrMalformed
	}
	answer := slices.Concat([]byte{Version, kindAnswer, call[0]}, call[headerSize:], d.next[:])
	answer = binary.BigEndian.AppendUint32(answer, ticks(now))
	return Received{Reply: append(answer, d.key.answerTag(answer)...)}, nil
}

// begin replaces the session, if the gateway proves that it has seen d.next.
func (d *Device) begin(now time.Duration, accept []byte) (Received, error) {
	if len(accept) < headerSize+nonceSize {
		return Received{}, ErrMalformed
	}
	commands, reports := d.key.sessionKeys(nonce(accept[headerSize:]), d.next)
	candidate := &session{out: reports, in: commands}
	received, err := candidate.open(now, accept, headerSize+nonceSize)
	if err != nil {
		// Not even a late packet is acknowledged, because its counter belongs to no session.
		return Received{}, ErrForged
	}
	d.session, d.next = candidate, d.newNonce()
	return received, nil
}
