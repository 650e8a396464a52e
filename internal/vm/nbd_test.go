package vm

import (
	"encoding/binary"
	"fmt"
	"io"
)

// The part of the Network Block Device protocol that qemu needs. Its oldest
// handshake is enough, in which only the server speaks.
const (
	nbdMagic         = 0x4e42444d41474943
	nbdOldstyleMagic = 0x00420281861253
	nbdRequestMagic  = 0x25609513
	nbdReplyMagic    = 0x67446698

	nbdHasFlags  = 1 << 0
	nbdSendFlush = 1 << 2

	nbdRead  = 0
	nbdWrite = 1
	nbdFlush = 3
)

type nbdGreeting struct {
	Magic, Style, Size uint64
	Flags              uint32
	_                  [124]byte
}

type nbdRequest struct {
	Magic          uint32
	Flags, Command uint16
	Cookie, Offset uint64
	Length         uint32
}

type nbdReply struct {
	Magic, Error uint32
	Cookie       uint64
}

// serveNBD answers requests in order, until one fails. That one gets no answer,
// since a machine that loses its power sees no error either.
func serveNBD(conn io.ReadWriter, d *disk) error {
	greeting := nbdGreeting{Magic: nbdMagic, Style: nbdOldstyleMagic, Size: uint64(d.size), Flags: nbdHasFlags | nbdSendFlush}
	if err := binary.Write(conn, binary.BigEndian, greeting); err != nil {
		return err
	}
	for {
		var request nbdRequest
		if err := binary.Read(conn, binary.BigEndian, &request); err != nil {
			return err
		}
		data, err := request.execute(conn, d)
		if err != nil {
			return err
		}
		if err := binary.Write(conn, binary.BigEndian, nbdReply{Magic: nbdReplyMagic, Cookie: request.Cookie}); err != nil {
			return err
		}
		if _, err := conn.Write(data); err != nil {
			return err
		}
	}
}

// execute returns the data that follows the reply.
func (r nbdRequest) execute(conn io.Reader, d *disk) ([]byte, error) {
	if r.Magic != nbdRequestMagic || r.Flags != 0 || r.Offset%sectorSize != 0 || r.Length%sectorSize != 0 {
		return nil, fmt.Errorf("unexpected NBD request %+v", r)
	}
	data := make([]byte, r.Length)
	switch r.Command {
	case nbdRead:
		return data, d.read(data, int64(r.Offset))
	case nbdWrite:
		if _, err := io.ReadFull(conn, data); err != nil {
			return nil, err
		}
		return nil, d.write(data, int64(r.Offset))
	case nbdFlush:
		return nil, d.flush()
	default:
		return nil, fmt.Errorf("unexpected NBD command %d", r.Command)
	}
}
