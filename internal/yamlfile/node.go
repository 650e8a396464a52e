package yamlfile

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/goccy/go-yaml/ast"
)

// Node is one value of a file, for a reader whose keys are not those of a struct.
type Node struct {
	decoder *Decoder
	// value has been resolved.
	value ast.Node
	key   string
	// Merged says that the value's key comes from another mapping, through "<<".
	Merged bool
}

func (d *Decoder) node(n ast.Node, key string) (Node, error) {
	n, err := d.resolve(n, key)
	return Node{decoder: d, value: n, key: key}, err
}

// IsNull reports whether the value is left empty.
func (n Node) IsNull() bool {
	_, null := n.value.(*ast.NullNode)
	return null
}

// Decode reads the value into what target points to. Null changes nothing.
func (n Node) Decode(target any) error { return n.into(reflect.ValueOf(target).Elem()) }

// Items calls each for every item of a list.
func (n Node) Items(each func(Node) error) error {
	d := n.decoder
	seq, ok := n.value.(*ast.SequenceNode)
	if !ok {
		return d.fail(n.value, n.key, errors.New("expected a list, such as [a, b]"))
	}
	if d.items += len(seq.Values); d.items > MaxItems {
		return d.fail(n.value, n.key, fmt.Errorf("the file's lists hold more than %d items (import it in parts)", MaxItems))
	}
	for _, value := range seq.Values {
		if _, null := value.(*ast.NullNode); null {
			return d.fail(value, n.key, errors.New("the list has an empty entry"))
		}
		item, err := d.node(value, n.key)
		if err != nil {
			return err
		}
		if err := each(item); err != nil {
			return err
		}
	}
	return nil
}

// Keys calls each for every key of a mapping, with the key's index in known, and
// returns the mapping's place. An unknown key is refused before any is read.
func (n Node) Keys(known []string, each func(index int, value Node) error) (Position, error) {
	d := n.decoder
	entries, err := d.entriesOf(n.value, n.key)
	if err != nil {
		return Position{}, err
	}
	for _, e := range entries {
		if !slices.Contains(known, e.key) {
			return Position{}, d.unknownKey(e, known)
		}
	}
	for _, e := range entries {
		value, err := d.node(e.value, e.key)
		if err != nil {
			return Position{}, err
		}
		value.Merged = e.merged
		if err := each(slices.Index(known, e.key), value); err != nil {
			return Position{}, err
		}
	}
	return d.position(n.value, entries), nil
}
