package protocol

import (
	"encoding/binary"
	"hash/crc32"
	"iter"
	"slices"
)

// The special bytes of SLIP (RFC 1055).
const (
	frameEnd      = 0xC0
	frameEscape   = 0xDB
	escapedEnd    = 0xDC
	escapedEscape = 0xDD
)

// AppendFrame appends packet as it goes on a serial line. The frame's checksum
// is no protection: it only tells a bad cable from an attack.
func AppendFrame(dst, packet []byte) []byte {
	dst = append(dst, frameEnd)
	for _, b := range binary.BigEndian.AppendUint32(slices.Clip(packet), crc32.ChecksumIEEE(packet)) {
		switch b {
		case frameEnd:
			dst = append(dst, frameEscape, escapedEnd)
		case frameEscape:
			dst = append(dst, frameEscape, escapedEscape)
		default:
			dst = append(dst, b)
		}
	}
	return append(dst, frameEnd)
}

// Deframer cuts the bytes of a serial line into packets, in fixed memory. The
// zero value is ready for use.
type Deframer struct {
	buf     [MaxPacket + crc32.Size]byte
	n       int
	escaped bool
	// discarding is set after an error has been reported, until the next frame begins.
	discarding bool
}

// Feed takes the next bytes, and yields each packet that they complete, or
// [ErrMalformed] or [ErrChecksum] once for each run of bytes that is not a packet. A
// packet is valid until the next is asked for.
func (d *Deframer) Feed(data []byte) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		for _, b := range data {
			if packet, err := d.take(b); (packet != nil || err != nil) && !yield(packet, err) {
				return
			}
		}
	}
}

func (d *Deframer) take(b byte) ([]byte, error) {
	switch {
	case b == frameEnd:
		return d.finish()
	case d.discarding:
		return nil, nil
	case d.n == len(d.buf), d.escaped && b != escapedEnd && b != escapedEscape:
		d.discarding = true
		return nil, ErrMalformed
	case b == frameEscape:
		d.escaped = true
		return nil, nil
	case d.escaped && b == escapedEnd:
		b = frameEnd
	case d.escaped:
		b = frameEscape
	}
	d.buf[d.n] = b
	d.n, d.escaped = d.n+1, false
	return nil, nil
}

func (d *Deframer) finish() ([]byte, error) {
	frame, escaped, discarding := d.buf[:d.n], d.escaped, d.discarding
	d.n, d.escaped, d.discarding = 0, false, false
	switch {
	case discarding, len(frame) == 0 && !escaped:
		return nil, nil
	case escaped, len(frame) < headerSize+crc32.Size:
		return nil, ErrMalformed
	}
	packet, sum := frame[:len(frame)-crc32.Size], frame[len(frame)-crc32.Size:]
	if binary.BigEndian.Uint32(sum) != crc32.ChecksumIEEE(packet) {
		return nil, ErrChecksum
	}
	return packet, nil
}
