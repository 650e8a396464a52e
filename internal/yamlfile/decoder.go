package yamlfile

import (
	"errors"
	"fmt"
	"reflect"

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
	// afterKey is for the outermost mapping, which takes it.
	afterKey func(key string) error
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

// Decode reads the file, less any pieces, into v. afterKey, unless it is nil, is
// called for each key of the outermost mapping in turn. That is the time to read
// the key's pieces, so that anchors come before their aliases.
func Decode[T any](d *Decoder, text []byte, v *T, afterKey func(key string) error) error {
	d.afterKey = afterKey
	return d.decode(text, 0, reflect.ValueOf(v).Elem())
}

// DecodePiece reads some entries of a list, which lie below linesAbove lines of the file.
func DecodePiece[E any](d *Decoder, text []byte, linesAbove int) (entries []E, err error) {
	d.inPiece = true
	defer func() { d.inPiece = false }()
	err = d.decode(text, linesAbove, reflect.ValueOf(&entries).Elem())
	return entries, err
}

func (d *Decoder) decode(raw []byte, linesAbove int, v reflect.Value) error {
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
	if err := d.value(root, v, ""); err != nil || d.anchorsSet == before {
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
