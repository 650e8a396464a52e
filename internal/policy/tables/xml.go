package tables

import (
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"golang.org/x/net/html/charset"
)

const (
	// maxElementBytes has room for the XML of the longest and widest row.
	maxElementBytes = 2 * maxRowBytes
	maxDepth        = 100
)

// xmlStream reads a workbook's XML in bounded memory.
type xmlStream struct {
	source  *rowReader
	decoder *xml.Decoder
	depth   int
}

func newXMLStream(r io.Reader) *xmlStream {
	s := &xmlStream{source: &rowReader{Reader: r, err: errLongRow}}
	s.decoder = xml.NewDecoder(s.source)
	s.decoder.CharsetReader = charset.NewReaderLabel
	return s
}

// renewLimit allows another maxElementBytes to be read.
func (s *xmlStream) renewLimit() { s.source.left = maxElementBytes }

// next returns [io.EOF] only once every element has ended.
func (s *xmlStream) next() (xml.Token, error) {
	token, err := s.decoder.RawToken()
	switch token.(type) {
	case xml.StartElement:
		if s.depth++; s.depth > maxDepth {
			return nil, overLimit("the workbook's XML is nested more than %d deep (save it again, or as CSV)", maxDepth)
		}
	case xml.EndElement:
		s.depth--
	}
	if errors.Is(err, io.EOF) && s.depth != 0 || s.depth < 0 {
		return nil, io.ErrUnexpectedEOF
	}
	return token, err
}

// inside reads the element that has just started, and calls visit at the start
// of each one in it.
func (s *xmlStream) inside(visit func(xml.StartElement) error) error {
	for depth := s.depth; s.depth >= depth; {
		token, err := s.next()
		if e, ok := token.(xml.StartElement); ok {
			err = visit(e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// textOf reads the element that has just started, and joins the text of those
// in it that have one of the names. It leaves out hints for pronunciation.
func (s *xmlStream) textOf(names ...string) (string, error) {
	var text strings.Builder
	wanted, inHint := false, false
	for depth := s.depth; s.depth >= depth; {
		token, err := s.next()
		if err != nil {
			return "", err
		}
		switch t := token.(type) {
		case xml.StartElement:
			wanted, inHint = slices.Contains(names, t.Name.Local), inHint || t.Name.Local == "rPh"
		case xml.EndElement:
			wanted, inHint = false, inHint && t.Name.Local != "rPh"
		case xml.CharData:
			if wanted && !inHint {
				text.Write(t)
			}
		}
	}
	return text.String(), nil
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name && a.Name.Space != "xmlns" {
			return a.Value
		}
	}
	return ""
}
