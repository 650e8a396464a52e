package policyfile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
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
		return r.read(text)
	}
	return r.readInPieces(pieceSize)
}

// reading is a [Document] in the making.
type reading struct {
	text     []byte
	doc      *Document
	decoder  *yamlfile.Decoder
	progress func(people int)
	// unread holds the pieces that are still to be read, by their key.
	unread map[string][]piece
}

func newReading(text []byte, name string, progress func(people int)) *reading {
	return &reading{text: text, doc: NewDocument(name), decoder: yamlfile.NewDecoder(name, len(text)), progress: progress, unread: map[string][]piece{}}
}

func (r *reading) read(text []byte) (*Document, error) {
	if err := r.decoder.Read(text, r.readRoot); err != nil {
		return nil, err
	}
	if err := r.checkVersion(); err != nil {
		return nil, err
	}
	return r.doc, nil
}

// readRoot reads the outermost mapping: the site's settings, the lists and the version.
func (r *reading) readRoot(root yamlfile.Node) (err error) {
	site, kinds := newEntryReader(schema.Site.Kind), listedKinds()
	keys := slices.Clone(site.keys)
	for _, kind := range kinds {
		keys = append(keys, kind.List)
	}
	r.doc.Site.At, err = root.Keys(append(keys, "version"), func(i int, value yamlfile.Node) error {
		switch {
		case i < len(site.keys):
			return r.doc.Site.read(site.fields[i], value)
		case i < len(keys):
			return r.readList(kinds[i-len(site.keys)], value)
		default:
			return value.Decode(&r.doc.Version)
		}
	})
	return err
}

// readList reads a list, and then the pieces that were cut out of it.
func (r *reading) readList(kind *schema.Kind, list yamlfile.Node) error {
	reader, lists := newEntryReader(kind), r.doc.Lists
	add := func(list yamlfile.Node) (err error) {
		lists[kind.Name], err = reader.appendAll(lists[kind.Name], list)
		return err
	}
	if !list.IsNull() {
		lists[kind.Name] = []Entry{}
		if err := add(list); err != nil {
			return err
		}
	}
	if list.Merged || r.unread[kind.List] == nil {
		return nil
	}
	if err := r.checkVersion(); err != nil {
		return err
	}
	for _, p := range r.unread[kind.List] {
		before := len(lists[decision.KindPerson])
		if err := r.decoder.ReadPiece(p.source(r.text), p.linesAbove, add); err != nil {
			return err
		}
		if people := len(lists[decision.KindPerson]); r.progress != nil && people/progressStep > before/progressStep {
			r.progress(people / progressStep * progressStep)
		}
	}
	delete(r.unread, kind.List)
	return nil
}

func (r *reading) checkVersion() error {
	if v := r.doc.Version; v < 0 || v > Version {
		return r.doc.Site.At.Errorf("version", "this program reads version %d, not %d (upgrade it)", Version, v)
	}
	return nil
}

// readInPieces is for a file that the parser, which needs hundreds of times a
// text's size in memory, cannot take whole.
func (r *reading) readInPieces(size int) (*Document, error) {
	kinds := listedKinds()
	s := splitter{text: r.text, size: size, isList: func(key string) bool {
		return slices.ContainsFunc(kinds, func(k *schema.Kind) bool { return k.List == key })
	}}
	rest, entries := s.split(), map[string]int{}
	for _, p := range s.pieces {
		r.unread[p.key] = append(r.unread[p.key], p)
		// A comment after a list's last comma passes for an entry.
		if entries[p.key] += p.entries; entries[p.key] > decision.MaxRecords+1 {
			return nil, r.errorAt(p, fmt.Errorf("%s: a policy holds at most %d records of one kind", p.key, decision.MaxRecords))
		}
	}
	doc, err := r.read(rest)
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
	return &yamlfile.Error{File: r.doc.Site.At.File, Line: p.linesAbove + 1, Err: err}
}
