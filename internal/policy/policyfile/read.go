package policyfile

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

// MaxEntries is the most records, links and items of lists in one document.
const MaxEntries = yamlfile.MaxItems

const (
	// pieceSize is about how much of a long list is parsed at once.
	pieceSize    = 16 << 10
	progressStep = 50_000
)

// Read reads a policy file strictly. text is UTF-8 with "\n" at its line ends.
// Errors call the file name, and give the line. progress, which may be nil, is
// told how many people of a long list have been read.
func Read(text []byte, name string, progress func(people int)) (*Document, error) {
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, &yamlfile.Error{File: name, Err: errors.New("the file is empty")}
	}
	r := newReading(text, name, progress)
	if yamlfile.FitsAtOnce(text) {
		return r.read(text, nil)
	}
	return r.readInPieces(pieceSize)
}

// reading is a [Document] in the making.
type reading struct {
	text     []byte
	doc      *Document
	decoder  *yamlfile.Decoder
	progress func(people int)
	// lists holds what reads a piece of each list of records, by its key.
	lists map[string]func(piece) error
	// unread holds the pieces that are still to be read, by their key.
	unread map[string][]piece
}

func newReading(text []byte, name string, progress func(people int)) *reading {
	d := &Document{Site: Site{At: yamlfile.Position{File: name}}}
	r := &reading{text: text, doc: d, decoder: yamlfile.NewDecoder(name, len(text)), progress: progress, unread: map[string][]piece{}}
	r.lists = map[string]func(piece) error{
		"schedules": appendTo(r, &d.Schedules), "groups": appendTo(r, &d.Groups), "door_groups": appendTo(r, &d.DoorGroups),
		"doors": appendTo(r, &d.Doors), "key_groups": appendTo(r, &d.KeyGroups), "keys": appendTo(r, &d.Keys),
		"people": appendTo(r, &d.People), "rules": appendTo(r, &d.Rules), "key_conflicts": appendTo(r, &d.KeyConflicts),
		"reservations": appendTo(r, &d.Reservations), "blocks": appendTo(r, &d.Blocks), "lockdowns": appendTo(r, &d.Lockdowns),
	}
	return r
}

func appendTo[E any](r *reading, list *[]E) func(piece) error {
	return func(p piece) error {
		entries, err := yamlfile.DecodePiece[E](r.decoder, p.source(r.text), p.linesAbove)
		*list = append(*list, entries...)
		return err
	}
}

func (r *reading) read(text []byte, afterKey func(key string) error) (*Document, error) {
	if err := yamlfile.Decode(r.decoder, text, r.doc, afterKey); err != nil {
		return nil, err
	}
	if err := r.checkVersion(); err != nil {
		return nil, err
	}
	return r.doc, nil
}

func (r *reading) checkVersion() error {
	if v := r.doc.Version; v < 0 || v > Version {
		return r.doc.At.Errorf("version", "this program reads version %d, not %d (upgrade it)", Version, v)
	}
	return nil
}

// readInPieces is for a file that the parser, which needs hundreds of times a
// text's size in memory, cannot take whole.
func (r *reading) readInPieces(size int) (*Document, error) {
	s := splitter{text: r.text, size: size, isList: func(key string) bool { return r.lists[key] != nil }}
	rest, entries := s.split(), map[string]int{}
	for _, p := range s.pieces {
		r.unread[p.key] = append(r.unread[p.key], p)
		// A comment after a list's last comma passes for an entry.
		if entries[p.key] += p.entries; entries[p.key] > decision.MaxRecords+1 {
			return nil, r.errorAt(p, fmt.Errorf("%s: a policy holds at most %d records of one kind", p.key, decision.MaxRecords))
		}
	}
	doc, err := r.read(rest, r.readPieces)
	if err != nil {
		return nil, err
	}
	for _, p := range s.pieces {
		if r.unread[p.key] != nil {
			return nil, r.errorAt(p, fmt.Errorf("the list %s is inside another value (close the quote or bracket above it)", p.key))
		}
	}
	return doc, nil
}

func (r *reading) errorAt(p piece, err error) error {
	return &yamlfile.Error{File: r.doc.At.File, Line: p.linesAbove + 1, Err: err}
}

func (r *reading) readPieces(key string) error {
	if err := r.checkVersion(); err != nil {
		return err
	}
	for _, p := range r.unread[key] {
		before := len(r.doc.People)
		if err := r.lists[key](p); err != nil {
			return err
		}
		if r.progress != nil && len(r.doc.People)/progressStep > before/progressStep {
			r.progress(len(r.doc.People) / progressStep * progressStep)
		}
	}
	delete(r.unread, key)
	return nil
}
