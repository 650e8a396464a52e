// Package osdp speaks OSDP 2.2, with Secure Channel, between a control panel
// and the readers on its RS-485 bus.
//
// [Decode] and [Frame.Append] turn bytes into frames and back. A [Controller]
// is the panel's end of the conversation with one reader, and a [Peripheral] is
// the reader's end. Nothing here does I/O, reads a clock or is safe for
// concurrent use. Readers, outputs and LEDs are numbered from 0, as on the wire.
package osdp

import (
	"bytes"
	"encoding/binary"
	"errors"
)

const (
	// MaxAddress is the highest address that a reader can have.
	MaxAddress = 0x7E
	// maxFrame is the length of the longest frame that [Decode] accepts.
	maxFrame = 1440
)

const (
	mark       = 0xFF // settles the line before a frame, and is no part of it
	start      = 0x53
	headerSize = 5
	minFrame   = headerSize + 2

	replyBit     = 0x80
	sequenceBits = 0x03
	crcBit       = 0x04
	securityBit  = 0x08
	spareBits    = 0xF0
)

// The errors of [Decode].
var (
	ErrShort = errors.New("the frame is not complete")
	ErrNoise = errors.New("bytes that form no frame")
	ErrCheck = errors.New("a frame with a wrong CRC or checksum")
)

// Frame is one command or reply as it travels.
type Frame struct {
	Address byte
	// Reply is set on frames from a reader.
	Reply bool
	// Sequence is 0 after a restart, and then 1, 2, 3, 1 and so on.
	Sequence byte
	// Checksum selects the one-byte checksum in place of the CRC.
	Checksum bool
	// Security is the type and data of the security block, if there is one.
	Security []byte
	// Message has, within a secure session, encrypted data followed by the MAC.
	Message

	// spare keeps the unassigned control bits, because the MAC covers them.
	spare byte
}

// Append appends the frame to dst, behind one mark byte.
func (f Frame) Append(dst []byte) []byte {
	dst = append(dst, mark)
	from := len(dst)
	dst = f.appendBody(dst)
	return appendCheck(dst, dst[from:], f.Checksum)
}

// appendBody appends all of the frame but its mark and its check.
func (f Frame) appendBody(dst []byte) []byte {
	address, control := f.Address, f.Sequence&sequenceBits|f.spare
	length := minFrame + len(f.Data)
	if f.Reply {
		address |= replyBit
	}
	if !f.Checksum {
		control |= crcBit
		length++
	}
	if len(f.Security) > 0 {
		control |= securityBit
		length += 1 + len(f.Security)
	}
	dst = append(dst, start, address, byte(length), byte(length>>8), control)
	if len(f.Security) > 0 {
		dst = append(append(dst, byte(1+len(f.Security))), f.Security...)
	}
	return append(append(dst, byte(f.Code)), f.Data...)
}

// Decode returns the frame at the start of buf, and how many bytes to drop
// before the next call, which it also gives with an error. The frame shares no
// memory with buf.
//
// After [ErrShort], call again with more bytes. Noise can look like the start
// of a long frame, so if none come, drop one more byte and call again.
func Decode(buf []byte) (f Frame, n int, err error) {
	for n < len(buf) && buf[n] == mark {
		n++
	}
	buf = buf[n:]
	if len(buf) > 0 && buf[0] != start {
		return Frame{}, n + nextStart(buf), ErrNoise
	}
	if len(buf) < headerSize {
		return Frame{}, n, ErrShort
	}
	length := int(binary.LittleEndian.Uint16(buf[2:]))
	if length < minFrame || length > maxFrame {
		return Frame{}, n + nextStart(buf), ErrNoise
	}
	if len(buf) < length {
		return Frame{}, n, ErrShort
	}
	if f, err = parse(buf[:length]); err != nil {
		return Frame{}, n + nextStart(buf), err
	}
	return f, n + length, nil
}

// nextStart finds where a frame may begin, after the first byte of buf.
func nextStart(buf []byte) int {
	if i := bytes.IndexByte(buf[1:], start); i >= 0 {
		return 1 + i
	}
	return len(buf)
}

func parse(raw []byte) (Frame, error) {
	control := raw[4]
	f := Frame{
		Address:  raw[1] &^ replyBit,
		Reply:    raw[1]&replyBit != 0,
		Sequence: control & sequenceBits,
		Checksum: control&crcBit == 0,
		spare:    control & spareBits,
	}
	end := len(raw) - 2
	if f.Checksum {
		end++
	}
	var check [2]byte
	if !bytes.Equal(raw[end:], appendCheck(check[:0], raw[:end], f.Checksum)) {
		return Frame{}, ErrCheck
	}
	rest := bytes.Clone(raw[headerSize:end])
	if control&securityBit != 0 && len(rest) > 0 {
		size := int(rest[0])
		if size < 2 || size > len(rest) {
			return Frame{}, ErrNoise
		}
		f.Security, rest = rest[1:size:size], rest[size:]
	}
	if len(rest) == 0 {
		return Frame{}, ErrNoise
	}
	f.Message = Message{Code: Code(rest[0]), Data: rest[1:]}
	return f, nil
}

// appendCheck appends the checksum of body, or else its CRC-16/AUG-CCITT.
func appendCheck(dst, body []byte, checksum bool) []byte {
	if checksum {
		var sum byte
		for _, b := range body {
			sum += b
		}
		return append(dst, -sum)
	}
	crc := uint16(0x1D0F)
	for _, b := range body {
		crc ^= uint16(b) << 8
		for range 8 {
			crc = crc<<1 ^ 0x1021*(crc>>15)
		}
	}
	return binary.LittleEndian.AppendUint16(dst, crc)
}

// nextSequence never returns to 0, which means a restart.
func nextSequence(sequence byte) byte { return sequence%3 + 1 }
