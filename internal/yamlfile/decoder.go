package yamlfile

import (
	"errors"
	"fmt"

	"github.com/goccy/go-yaml/ast"
)

// Decoder reads one file, walking its document and the Go value that receives it
// in step. The entries of its long lists may be cut out and read as pieces, which
// share the file's anchors and limits.
type Decoder struct {
	file    string
	anchors map[string]ast.Node
	// merging holds the mappings that are being merged in, to catch a cycle.
	merging map[ast.Node]bool
	// inPiece says that positions are not to keep the lines of their keys.
	inPiece bool

	// budget is how many more nodes may be visited. It stops aliases from
	// expanding a small file without bound.
	budget int64
	// items counts those of all lists, anchorsSet the anchors that have been met,
	// and anchoredMarks the marks of the texts that hold any.
	items, anchorsSet, anchoredMarks int
}

// NewDecoder returns a decoder for a file of size bytes. Errors call it name.
func NewDecoder(name string, size int) *Decoder {
	return &Decoder{file: name, anchors: map[string]ast.Node{}, merging: map[ast.Node]bool{}, budget: freeNodes + nodesPerByte*int64(size)}
}

// Read hands the file, less any pieces, to read, unless it is empty. Read a key's
// pieces when that key is met, so that anchors come before their aliases.
func (d *Decoder) Read(text []byte, read func(Node) error) error { return d.read(text, 0, read) }

// ReadPiece is [Decoder.Read] for some entries of a list, which lie below
// linesAbove lines of the file.
func (d *Decoder) ReadPiece(text []byte, linesAbove int, read func(Node) error) error {
	d.inPiece = true
	defer func() { d.inPiece = false }()
	return d.read(text, linesAbove, read)
}

func (d *Decoder) read(raw []byte, linesAbove int, read func(Node) error) error {
	text, marks, err := prepare(raw, d.file)
	if fault, ok := errors.AsType[*Error](err); ok && d.inPiece {
		fault.Line = max(fault.Line, 1) + linesAbove
	}
	if err != nil {
		return err
	}
	root, err := parse(text, d.file, linesAbove)
	if err != nil || root == nil {
		return err
	}
	before := d.anchorsSet
	n, err := d.node(root, "")
	if err != nil || n.IsNull() {
		return err
	}
	if err := read(n); err != nil || d.anchorsSet == before {
		return err
	}
	if d.anchoredMarks += marks; d.anchoredMarks > maxAnchoredMarks {
		return d.fail(root, "", fmt.Errorf("anchors are spread over more than %d punctuation marks (use fewer, near the top)", maxAnchoredMarks))
	}
	return nil
}

// spend takes from the budget for n, which is the value of key.
func (d *Decoder) spend(nodes int, n ast.Node, key string) error {
	if d.budget -= int64(nodes); d.budget < 0 {
		return d.fail(n, key, errors.New("aliases expand to too much (write some of them out)"))
	}
	return nil
}
