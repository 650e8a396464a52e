package protocol

import (
	"crypto/hmac"
	"encoding/binary"
	"time"
)

// Gateway is the gateway's end of the link to one device.
//
// Every [Interval], send a [Heartbeat] if it is connected, and otherwise what
// [Gateway.Call] returns.
type Gateway struct {
	key      secret
	newNonce func() nonce
	// calling is the nonce of the call that may still be answered.
	calling *nonce
	session *session
}

// NewGateway returns an end without a session, for the device that has key.
func NewGateway(key [16]byte) *Gateway {
	return &Gateway{key: key, newNonce: randomNonce}
}

// Connected reports whether there is a session in which the device has spoken.
func (g *Gateway) Connected(now time.Duration) bool {
	return g.session.alive(now) && g.session.expected > 0
}

// Call returns the packet that starts a handshake. Only the latest call can be
// answered, and only while the gateway is not connected.
func (g *Gateway) Call() []byte {
	n := g.newNonce()
	g.calling = &n
	return append([]byte{Version, kindCall}, n[:]...)
}

// Seal returns a packet with one command, which the device refuses once life,
// or else [MaxLife], has passed. The device's [Ack] names the counter.
func (g *Gateway) Seal(now, life time.Duration, command Message) (packet []byte, counter uint32, err error) {
	body, err := marshal(command, 0)
	if err != nil {
		return nil, 0, err
	}
	if !g.Connected(now) {
		return nil, 0, ErrNoSession
	}
	packet, counter = g.session.seal(now, min(life, MaxLife), []byte{Version, kindCommand}, body)
	return packet, counter, nil
}

// Open takes a packet from the device. The reply to an answer carries a [Query]
// with counter 0, so a session begins with the device's whole state.
func (g *Gateway) Open(now time.Duration, packet []byte) (Received, error) {
	kind, err := kindOf(packet, fromDevice)
	switch {
	case err != nil:
		return Received{}, err
	case kind == kindAnswer:
		return g.accept(now, packet)
	case !g.session.alive(now):
		return Received{}, ErrNoSession
	}
	received, err := g.session.open(now, packet, headerSize)
	if err != nil {
		return Received{}, err
	}
	g.calling = nil
	return received, nil
}

func (g *Gateway) accept(now time.Duration, answer []byte) (Received, error) {
	if len(answer) != answerSize {
		return Received{}, ErrMalformed
	}
	signed, tag := answer[:answerSize-tagSize], answer[answerSize-tagSize:]
	if !hmac.Equal(tag, g.key.answerTag(signed)) {
		return Received{}, ErrWrongKey
	}
	offered, rest := signed[headerSize], signed[headerSize+1:]
	ours, theirs, clock := nonce(rest), nonce(rest[nonceSize:]), rest[2*nonceSize:]
	if g.Connected(now) || g.calling == nil || *g.calling != ours {
		return Received{}, ErrReplayed
	}
	if offered != Version {
		return Received{}, ErrForged
	}
	g.calling = nil
	commands, reports := g.key.sessionKeys(ours, theirs)
	g.session = &session{out: commands, in: reports, peerClock: binary.BigEndian.Uint32(clock), heard: now}
	header := append([]byte{Version, kindAccept}, ours[:]...)
	reply, _ := g.session.seal(now, MaxLife, header, []byte{typeQuery, 0})
	return Received{Reply: reply}, nil
}
