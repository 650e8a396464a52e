// Package framing cuts a serial stream into messages, however it was split or
// joined on the way, and finds the next frame after noise. A protocol supplies
// only a [Parser] for one frame.
package framing

import (
	"errors"
	"iter"
)

// What a parser says about bytes that are no message.
var (
	// ErrNoise means that they form no frame.
	ErrNoise = errors.New("bytes that form no frame")
	// ErrCheck means that they form a frame with a wrong checksum.
	ErrCheck = errors.New("a frame with a wrong checksum")
	// ErrSkip means that they are harmless. A [Decoder] does not pass it on.
	ErrSkip = errors.New("nothing to read")
)

// maxFrame is the most bytes that a [Decoder] holds back.
const maxFrame = 256

// Parser reads the message at the start of buf, which is never empty, and
// returns its length. It returns 0 and no error if it needs more bytes. With an
// error, n bytes are dropped, and at least one. The message must not share
// memory with buf.
type Parser[M any] func(buf []byte) (m M, n int, err error)

// Decoder reads one stream. It is not safe for concurrent use.
type Decoder[M any] struct {
	parse Parser[M]
	buf   []byte
}

// NewDecoder returns a decoder at the start of a stream.
func NewDecoder[M any](parse Parser[M]) *Decoder[M] { return &Decoder[M]{parse: parse} }

// Decode takes the next bytes of the stream, and yields each message that they
// complete. A run of noise yields one error. Noise right after a damaged frame yields
// none, since it is the rest of that frame.
func (d *Decoder[M]) Decode(p []byte) iter.Seq2[M, error] {
	return func(yield func(M, error) bool) {
		d.buf = append(d.buf, p...)
		for lost := false; len(d.buf) > 0; {
			m, n, err := d.parse(d.buf)
			if n == 0 && err == nil {
				if len(d.buf) <= maxFrame {
					return
				}
				err = ErrNoise
			}
			d.buf = d.buf[max(n, 1):]
			if errors.Is(err, ErrSkip) || lost && errors.Is(err, ErrNoise) {
				continue
			}
			lost = err != nil
			if !yield(m, err) {
				return
			}
		}
	}
}

// Reset drops an unfinished frame, and reports whether there was one.
func (d *Decoder[M]) Reset() (dropped bool) {
	dropped = len(d.buf) > 0
	d.buf = nil
	return dropped
}
