package replicate

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
)

// Events and records travel as frames: a length as a uvarint, then that many
// bytes. Their JSON stays exactly as it was stored, and is parsed only once.

var errFrame = errors.New("a frame is cut short or malformed")

func appendFrame[T string | []byte](to []byte, payload T) []byte {
	return append(binary.AppendUvarint(to, uint64(len(payload))), payload...)
}

// cutFrames points each field at the next frame of data, and returns the rest.
func cutFrames(data []byte, fields ...*[]byte) ([]byte, error) {
	for _, field := range fields {
		size, n := binary.Uvarint(data)
		if n <= 0 || size > uint64(len(data)-n) {
			return nil, errFrame
		}
		end := n + int(size)
		if *field = nil; size > 0 {
			*field = data[n:end:end]
		}
		data = data[end:]
	}
	return data, nil
}

func writeFrame(w io.Writer, payload []byte) error {
	if _, err := w.Write(binary.AppendUvarint(nil, uint64(len(payload)))); err != nil {
		return err
	}
	_, err := w.Write(payload)
	return err
}

func readFrame(r *bufio.Reader) ([]byte, error) {
	size, err := binary.ReadUvarint(r)
	if err == nil && size > maxFrame {
		return nil, fmt.Errorf("a frame of %d bytes is over the limit of %d", size, maxFrame)
	}
	var payload []byte
	if err == nil {
		payload = make([]byte, size)
		_, err = io.ReadFull(r, payload)
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return payload, err
}

func writeJSONFrame[T any](w io.Writer, message T) error {
	payload, err := json.Marshal(message)
	if err != nil {
		return err
	}
	return writeFrame(w, payload)
}

func readJSONFrame[T any](r *bufio.Reader) (message T, err error) {
	payload, err := readFrame(r)
	if err == nil {
		_, err = checkValues(payload, maxFrameValues)
	}
	if err == nil {
		err = json.Unmarshal(payload, &message)
	}
	return message, err
}

// encodeBatch encodes as many of the events as fit, and says how many did.
func encodeBatch(after event.Position, events []event.Sealed) (data []byte, n int) {
	head, _ := json.Marshal(after) // a number and a hash always marshal
	data = appendFrame(make([]byte, 0, 320*len(events)), head)
	for i, s := range events {
		before := len(data)
		for _, field := range [...][]byte{s.Hash[:], s.Body, s.Digest, s.Personal} {
			data = appendFrame(data, field)
		}
		if len(data) > maxBatchBytes {
			return data[:before], i
		}
	}
	return data, len(events)
}

func decodeBatch(data []byte) (after event.Position, events []event.Sealed, err error) {
	var head, hash []byte
	if data, err = cutFrames(data, &head); err != nil || json.Unmarshal(head, &after) != nil || after.Seq < 0 {
		return after, nil, errFrame
	}
	for len(data) > 0 {
		if len(events) == maxBatchEvents {
			return after, nil, fmt.Errorf("a batch holds at most %d events", maxBatchEvents)
		}
		s := event.Sealed{Seq: after.Seq + int64(len(events)) + 1}
		data, err = cutFrames(data, &hash, &s.Body, &s.Digest, &s.Personal)
		if err != nil || len(hash) != len(s.Hash) {
			return after, nil, errFrame
		}
		s.Hash = event.Hash(hash)
		events = append(events, s)
	}
	return after, events, nil
}

// page is a run of policy records, each named once, as the frames kind, id and
// body. A later page overrides an earlier one.
type page []byte

func (p page) add(r decision.Record) page {
	return appendFrame(appendFrame(appendFrame(p, string(r.Kind)), r.ID), r.Body)
}

func (p page) decode() (change decision.Change, err error) {
	var r decision.Record
	for records := 0; len(p) > 0; records++ {
		if records == maxPageRecords {
			return change, fmt.Errorf("a page holds at most %d records", maxPageRecords)
		}
		if r, p, err = p.cut(r.Kind); err != nil {
			return change, err
		}
		if _, err := checkValues(r.Body, maxRecordValues); err != nil {
			return change, fmt.Errorf("%.32s %.64s: %w", r.Kind, r.ID, err)
		}
		if err := change.Add(r); err != nil {
			return change, err
		}
	}
	return change, nil
}

func (p page) count() (records int) {
	var field []byte
	for ; len(p) > 0; records++ {
		p, _ = cutFrames(p, &field, &field, &field) // nothing is left of a malformed page
	}
	return records
}
