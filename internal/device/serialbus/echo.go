package serialbus

import "bytes"

// echoFilter removes the copy of a request that some two-wire adapters hand
// back before the reply. Whether this adapter does is learned from the
// exchanges in which a reply cannot be mistaken for it.
type echoFilter struct {
	// silent says that the adapter is known not to echo.
	silent bool

	request Request
	// pending says that the echo of request may still come.
	pending bool
	// held is input that may be the start of the echo.
	held []byte
}

func (f *echoFilter) expect(r Request) {
	f.request, f.held = r, nil
	f.pending = !r.Mirrored || !f.silent
}

// filter returns the part of the input so far that is surely not the echo.
func (f *echoFilter) filter(p []byte) []byte {
	if !f.pending {
		return p
	}
	frame := f.request.Frame
	p = append(f.release(), p...)
	if before, after, found := bytes.Cut(p, frame); found {
		f.pending, f.silent = false, false
		return append(before, after...)
	}
	for start := range p {
		if bytes.HasPrefix(frame, p[start:]) {
			f.held = p[start:]
			return p[:start]
		}
		// Noise can precede an echo. Where none is expected, though, looking
		// further would hold back a reply that ends as the request begins.
		if f.silent {
			f.pending = false
			break
		}
	}
	return p
}

// release gives up the bytes that were held back.
func (f *echoFilter) release() []byte {
	held := f.held
	f.held = nil
	return held
}

// answered notes that the reply has come. If no echo came first, there is none.
func (f *echoFilter) answered() {
	if f.pending && !f.request.Mirrored {
		f.silent = true
	}
}
