package modbus

import (
	"bytes"
	"encoding/binary"
	"fmt"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
)

const (
	exceptionFlag = 0x80
	// overhead is the unit, the function, a count or code, and the CRC.
	overhead = 5
)

// Exception is a board's reason for refusing a request.
type Exception byte

// The common exceptions.
const (
	IllegalFunction Exception = 1
	IllegalAddress  Exception = 2
	IllegalValue    Exception = 3
)

func (e Exception) String() string {
	switch e {
	case IllegalFunction:
		return "illegal function"
	case IllegalAddress:
		return "illegal address"
	case IllegalValue:
		return "illegal value"
	}
	return fmt.Sprintf("exception %d", byte(e))
}

// Reply is a board's answer.
type Reply struct {
	// Exception is 0 unless the board refused.
	Exception Exception
	// Bits answers a read. Bit 0 is relay or input 1.
	Bits uint64
}

// EncodeReply returns the frame that answers the request.
func (r Request) EncodeReply(reply Reply) ([]byte, error) {
	frame, err := r.Encode()
	switch {
	case err != nil:
		return nil, err
	case reply.Exception != 0:
		return seal([]byte{frame[0], frame[1] | exceptionFlag, byte(reply.Exception)}), nil
	case r.Function == WriteRelay:
		return frame, nil
	}
	frame = binary.LittleEndian.AppendUint64([]byte{frame[0], frame[1], r.replyBytes()}, reply.Bits&r.mask())
	return seal(frame[:3+r.replyBytes()]), nil
}

// ParseReply is the [framing.Parser] of the answer to this request. RTU frames
// have no marker, so anything else is noise. An adapter's echo must have been
// removed: that of a write equals its answer.
func (r Request) ParseReply(buf []byte) (reply Reply, n int, err error) {
	switch {
	case int(buf[0]) != r.Unit:
		return Reply{}, 0, framing.ErrNoise
	case len(buf) < 3:
		return Reply{}, 0, nil
	case buf[1] == byte(r.Function)|exceptionFlag && buf[2] != 0:
		n, err = frameLength(buf, overhead)
		return Reply{Exception: Exception(buf[2])}, n, err
	case buf[1] != byte(r.Function):
		return Reply{}, 0, framing.ErrNoise
	case r.Function == WriteRelay:
		n, err = r.ackLength(buf)
		return Reply{}, n, err
	case buf[2] != r.replyBytes():
		return Reply{}, 0, framing.ErrNoise
	}
	if n, err = frameLength(buf, overhead+int(buf[2])); n == 0 {
		return Reply{}, 0, err
	}
	var bits [8]byte
	copy(bits[:], buf[3:n-2])
	return Reply{Bits: binary.LittleEndian.Uint64(bits[:]) & r.mask()}, n, nil
}

// ackLength checks that the answer is to this write, and not a late answer to another.
func (r Request) ackLength(buf []byte) (n int, err error) {
	if n, err = frameLength(buf, requestSize); n == 0 {
		return 0, err
	}
	if frame, err := r.Encode(); err != nil || !bytes.Equal(frame, buf[:n]) {
		return n, framing.ErrNoise
	}
	return n, nil
}

func (r Request) replyBytes() byte { return byte((r.Channel + 7) / 8) }

func (r Request) mask() uint64 { return 1<<uint(r.Channel) - 1 }
