// Package lock8a reads and writes the frames of the lock boards whose command
// to open starts with the byte 8A, such as the SY-800R.
//
// Boards and channels are numbered from 1. To these boards channel 0 means
// every lock, so no request to open it can be encoded.
package lock8a

import (
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
)

const (
	// MaxBoard is the highest address.
	MaxBoard = 255
	// MaxChannel is the highest channel that fits in a bitmap.
	MaxChannel = 64
)

// Kind is the first byte of a frame.
type Kind byte

// The kinds of frame.
const (
	Read Kind = 0x80
	Open Kind = 0x8A
	// Event is a change of one switch, which some boards send unasked.
	Event Kind = 0x82
)

const (
	shortSize = 5

	functionOpen, functionRead = 0x11, 0x33
	switchOpen, switchClosed   = 0x00, 0x11
)

// Request asks a board to open or read one channel. A Read of channel 0 asks
// for the bitmap of all.
type Request struct {
	Kind           Kind
	Board, Channel int
}

// Encode returns the request's frame.
func (r Request) Encode() ([]byte, error) {
	function, lowest := byte(functionOpen), 1
	if r.Kind == Read {
		function, lowest = functionRead, 0
	}
	switch {
	case r.Kind != Read && r.Kind != Open:
		return nil, fmt.Errorf("%02X is no request", byte(r.Kind))
	case r.Board < 1 || r.Board > MaxBoard:
		return nil, fmt.Errorf("a board's address is from 1 to %d, not %d", MaxBoard, r.Board)
	case r.Channel < lowest || r.Channel > MaxChannel:
		return nil, fmt.Errorf("a board has channels 1 to %d, not %d", MaxChannel, r.Channel)
	}
	return seal(byte(r.Kind), byte(r.Board), byte(r.Channel), function), nil
}

// ParseRequest is the [framing.Parser] of what a board hears.
func ParseRequest(buf []byte) (r Request, n int, err error) {
	switch Kind(buf[0]) {
	case Read:
		n, err = frameLength(buf, shortSize, functionRead)
	case Open:
		n, err = frameLength(buf, shortSize, functionOpen)
	default:
		err = framing.ErrNoise
	}
	if n == 0 {
		return Request{}, 0, err
	}
	return Request{Kind: Kind(buf[0]), Board: int(buf[1]), Channel: int(buf[2])}, n, nil
}

// Reply is the state of one channel's switch or, if Channel is 0, of all.
type Reply struct {
	Kind           Kind
	Board, Channel int
	// Closed has bit N-1 set if the switch of channel N is closed. Whether
	// that means a shut door depends on the lock.
	Closed uint64
}

// Bitmap is how a board lays out the state of all its channels.
type Bitmap struct {
	// Bytes is from 1 to 8. It is 0 to read the reply to a Read of one channel,
	// which a bitmap cannot be told from.
	Bytes int
	// LowFirst says that channels 1 to 8 are in the first byte, not the last.
	LowFirst bool
}

// Encode returns a reply's frame.
func (b Bitmap) Encode(r Reply) []byte {
	if r.Channel > 0 {
		state := byte(r.Closed>>(r.Channel-1)&1) * switchClosed
		return seal(byte(r.Kind), byte(r.Board), byte(r.Channel), state)
	}
	bitmap := make([]byte, b.Bytes)
	for i := range bitmap {
		bitmap[b.index(i)] = byte(r.Closed >> (8 * i))
	}
	return seal(slices.Concat([]byte{byte(Read), byte(r.Board)}, bitmap, []byte{functionRead})...)
}

// Parse is the [framing.Parser] of what boards send. An adapter's echo must
// have been removed: that of an Open equals one of its replies.
func (b Bitmap) Parse(buf []byte) (r Reply, n int, err error) {
	switch r.Kind = Kind(buf[0]); {
	case r.Kind == Read && b.Bytes > 0:
		if n, err = frameLength(buf, b.Bytes+4, functionRead); n == 0 {
			return Reply{}, 0, err
		}
		for i := range b.Bytes {
			r.Closed |= uint64(buf[2+b.index(i)]) << (8 * i)
		}
	case r.Kind == Read, r.Kind == Open, r.Kind == Event:
		if n, err = frameLength(buf, shortSize, switchOpen, switchClosed); n == 0 {
			return Reply{}, 0, err
		}
		if r.Channel = int(buf[2]); r.Channel < 1 || r.Channel > MaxChannel {
			return Reply{}, 0, framing.ErrNoise
		}
		r.Closed = uint64(buf[3]/switchClosed) << (r.Channel - 1)
	default:
		return Reply{}, 0, framing.ErrNoise
	}
	r.Board = int(buf[1])
	return r, n, nil
}

// index returns where in the bitmap the i-th group of eight channels is.
func (b Bitmap) index(i int) int {
	if b.LowFirst {
		return i
	}
	return b.Bytes - 1 - i
}

// frameLength returns size if buf starts with a valid frame of that size, whose last byte
// before the check is one of ends.
func frameLength(buf []byte, size int, ends ...byte) (n int, err error) {
	switch {
	case len(buf) < size:
		return 0, nil
	case !slices.Contains(ends, buf[size-2]):
		return 0, framing.ErrNoise
	case seal(buf[: size-1 : size-1]...)[size-1] != buf[size-1]:
		return 0, framing.ErrCheck
	}
	return size, nil
}

func seal(frame ...byte) []byte {
	var check byte
	for _, b := range frame {
		check ^= b
	}
	return append(frame, check)
}
