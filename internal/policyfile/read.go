package policyfile

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

const (
	// The YAML parser needs hundreds of times a text's size in memory. So a file
	// of more than splitAbove has its long lists parsed in pieces, and no more
	// than maxAtOnce is ever parsed whole.
	splitAbove = 1 << 20
	maxAtOnce  = 8 << 20

	progressStep = 50_000
)

// Read reads a policy file strictly. text is UTF-8 with "\n" at its line ends.
// Errors call the file name, and give the line. progress, which may be nil, is
// told how many people of a long list have been read.
func Read(text []byte, name string, progress func(people int)) (*Document, error) {
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, &yamlfile.Error{File: name, Err: errors.New("the file is empty")}
	}
	var pieces []piece
	if len(text) > splitAbove {
		text, pieces = split(text)
	}
	doc := &Document{Site: Site{At: yamlfile.Position{File: name}}}
	if err := parse(text, name, doc); err != nil {
		return nil, err
	}
	if doc.Version < 0 || doc.Version > Version {
		return nil, doc.At.Errorf("version", "this program reads version %d, not %d (upgrade it)", Version, doc.Version)
	}
	for _, p := range pieces {
		before := len(doc.People)
		if err := doc.readPiece(p, name); err != nil {
			return nil, err
		}
		if progress != nil && len(doc.People)/progressStep > before/progressStep {
			progress(len(doc.People) / progressStep * progressStep)
		}
	}
	return doc, nil
}

func parse[T any](text []byte, name string, into *T) error {
	if len(bytes.TrimSpace(text))-bytes.Count(text, []byte("\n")) > maxAtOnce {
		return &yamlfile.Error{File: name, Err: fmt.Errorf(
			"more than %d MiB of the file must be parsed at once (lay its lists out as an export does, without anchors, or import tables)", maxAtOnce>>20)}
	}
	return yamlfile.Read(bytes.NewReader(text), name, int64(len(text)), into)
}

func (d *Document) readPiece(p piece, name string) error {
	switch p.key {
	case "people":
		return appendPiece(&d.People, p, name, func(e *Person) *yamlfile.Position { return &e.At })
	case "doors":
		return appendPiece(&d.Doors, p, name, func(e *Door) *yamlfile.Position { return &e.At })
	case "keys":
		return appendPiece(&d.Keys, p, name, func(e *Key) *yamlfile.Position { return &e.At })
	case "rules":
		return appendPiece(&d.Rules, p, name, func(e *Rule) *yamlfile.Position { return &e.At })
	case "blocks":
		return appendPiece(&d.Blocks, p, name, func(e *Block) *yamlfile.Position { return &e.At })
	default:
		return appendPiece(&d.Reservations, p, name, func(e *Reservation) *yamlfile.Position { return &e.At })
	}
}

// appendPiece parses some entries of a list, and gives them their lines in the file.
func appendPiece[E any](list *[]E, p piece, name string, at func(*E) *yamlfile.Position) error {
	var entries []E
	if err := parse(p.source(), name, &entries); err != nil {
		if fault, ok := errors.AsType[*yamlfile.Error](err); ok {
			fault.Line += p.linesAbove
		}
		return err
	}
	for i := range entries {
		position := at(&entries[i])
		*position = yamlfile.Position{File: name, Line: position.Line + p.linesAbove}
	}
	*list = append(*list, entries...)
	return nil
}
