// Package kerong reads and writes the frames of the Kerong KR-CU16 lock board.
//
// Boards are numbered from 0, as on their switches, and locks from 1. The
// board's command to open every lock is left out on purpose.
package kerong

import (
	"encoding/binary"
	"fmt"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
)

const (
	// Locks is the number of locks on a board.
	Locks = 16
	// MaxBoard is the highest address that fits in a frame.
	MaxBoard = 15
)

const (
	stx, etx                = 0x02, 0x03
	requestSize, statusSize = 5, 9

	codeRead, codeOpen        = 0x30, 0x31
	codeStatus, codeBusStatus = 0x35, 0x36
)

// Request asks a board to open one lock or, if Lock is 0, for its [Status].
type Request struct{ Board, Lock int }

// Encode returns the request's frame.
func (r Request) Encode() ([]byte, error) {
	switch {
	case r.Board < 0 || r.Board > MaxBoard:
		return nil, fmt.Errorf("a CU16's address is from 0 to %d, not %d", MaxBoard, r.Board)
	case r.Lock < 0 || r.Lock > Locks:
		return nil, fmt.Errorf("a CU16 has locks 1 to %d, not %d", Locks, r.Lock)
	case r.Lock == 0:
		return seal([]byte{stx, byte(r.Board << 4), codeRead}), nil
	}
	return seal([]byte{stx, byte(r.Board<<4 | (r.Lock - 1)), codeOpen}), nil
}

// ParseRequest is the [framing.Parser] of what a board hears.
func ParseRequest(buf []byte) (r Request, n int, err error) {
	if n, err = frameLength(buf); n == 0 || err != nil {
		return Request{}, 0, err
	}
	if n != requestSize {
		return Request{}, n, framing.ErrSkip
	}
	r.Board = int(buf[1] >> 4)
	if buf[2] == codeOpen {
		r.Lock = int(buf[1]&0x0F) + 1
	}
	return r, n, nil
}

// Status is the state of a board. Bit 0 of each set is lock 1.
type Status struct {
	Board int
	// Latched are the locks that are shut, and Occupied the compartments whose
	// infrared sensor sees something.
	Latched, Occupied uint16
}

// Encode returns the status's frame.
func (s Status) Encode() []byte {
	frame := []byte{stx, byte(s.Board << 4), codeStatus}
	frame = binary.LittleEndian.AppendUint16(frame, s.Latched)
	return seal(binary.LittleEndian.AppendUint16(frame, s.Occupied))
}

// ParseStatus is the [framing.Parser] of what boards send. It skips requests,
// which come back from an adapter that echoes.
func ParseStatus(buf []byte) (s Status, n int, err error) {
	if n, err = frameLength(buf); n == 0 || err != nil {
		return Status{}, 0, err
	}
	if n != statusSize {
		return Status{}, n, framing.ErrSkip
	}
	return Status{
		Board:    int(buf[1] >> 4),
		Latched:  binary.LittleEndian.Uint16(buf[3:]),
		Occupied: binary.LittleEndian.Uint16(buf[5:]),
	}, n, nil
}

// frameLength returns the length of the frame at the start of buf, or 0 if it is not
// whole yet. STX and ETX occur in the data too, so the code decides the length.
func frameLength(buf []byte) (n int, err error) {
	if buf[0] != stx {
		return 0, framing.ErrNoise
	}
	if len(buf) < 3 {
		return 0, nil
	}
	switch buf[2] {
	case codeRead, codeOpen:
		n = requestSize
	case codeStatus, codeBusStatus:
		n = statusSize
	default:
		return 0, framing.ErrNoise
	}
	switch {
	case len(buf) < n:
		return 0, nil
	case buf[n-2] != etx:
		return 0, framing.ErrNoise
	case buf[n-1] != sum(buf[:n-1]):
		return 0, framing.ErrCheck
	}
	return n, nil
}

func seal(frame []byte) []byte {
	frame = append(frame, etx)
	return append(frame, sum(frame))
}

func sum(p []byte) (total byte) {
	for _, b := range p {
		total += b
	}
	return total
}
