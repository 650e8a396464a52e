package protocol

import (
	"crypto/cipher"
	"encoding/binary"
	"math"
	"slices"
	"time"
)

// maxAhead bounds a deadline, so that firmware which computes deadlines wrongly
// fails at once instead of going unprotected. It leaves room for clock drift.
const maxAhead = MaxLife + time.Second

// session is what both ends keep between a handshake and a silence.
type session struct {
	out, in cipher.AEAD
	// sent is the next counter to use, and expected the lowest to accept.
	sent, expected uint32
	// peerClock was the other end's clock when it made the last good packet,
	// which arrived at heard.
	peerClock uint32
	heard     time.Duration
}

// ticks is a time as packets carry it: milliseconds, modulo 2³².
func ticks(t time.Duration) uint32 { return uint32(t.Milliseconds()) }

// alive may be called on a nil session.
func (s *session) alive(now time.Duration) bool {
	return s != nil && now-s.heard < Timeout && s.sent < math.MaxUint32
}

func gcmNonce(counter uint32) []byte {
	return binary.BigEndian.AppendUint32(make([]byte, 8, 12), counter)
}

// seal makes a packet that is good for life. Its deadline is on the other end's
// clock, reckoned as if the last packet from there had taken no time to arrive:
// delaying that packet can only bring the deadline forward.
func (s *session) seal(now, life time.Duration, header, body []byte) (packet []byte, counter uint32) {
	counter = s.sent
	s.sent++
	header = binary.BigEndian.AppendUint32(header, counter)
	plain := binary.BigEndian.AppendUint32(nil, ticks(now))
	plain = binary.BigEndian.AppendUint32(plain, s.peerClock+ticks(now-s.heard+life))
	plain = append(plain, body...)
	return s.out.Seal(slices.Clone(header), gcmNonce(counter), plain, header), counter
}

// open unseals a packet whose counter starts at offset. With ErrLate it still
// returns the counter.
func (s *session) open(now time.Duration, packet []byte, offset int) (Received, error) {
	if len(packet) < offset+sealSize {
		return Received{}, ErrMalformed
	}
	header, sealed := packet[:offset+counterSize], packet[offset+counterSize:]
	counter := binary.BigEndian.Uint32(header[offset:])
	plain, err := s.in.Open(nil, gcmNonce(counter), sealed, header)
	if err != nil {
		return Received{}, ErrForged
	}
	if counter < s.expected || counter == math.MaxUint32 {
		return Received{}, ErrReplayed
	}
	clock, deadline := binary.BigEndian.Uint32(plain), binary.BigEndian.Uint32(plain[clockSize:])
	// A late packet changes nothing, so it shows as a gap before the next one.
	if left := deadline - ticks(now); left > ticks(maxAhead) {
		return Received{Counter: counter}, ErrLate
	}
	messages, err := parseMessages(plain[2*clockSize:], packet[1]&fromDevice)
	if err != nil {
		return Received{}, err
	}
	received := Received{Counter: counter, Missed: counter > s.expected, Messages: messages}
	s.expected, s.peerClock, s.heard = counter+1, clock, now
	return received, nil
}
