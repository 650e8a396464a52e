package yamlfile

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/goccy/go-yaml/ast"
)

// fail places err at n, which is the value of key.
func (d *Decoder) fail(n ast.Node, key string, err error) error {
	if key != "" {
		err = &keyError{key: key, err: err}
	}
	return &Error{File: d.file, Line: lineOf(n), Err: err}
}

func (n Node) into(v reflect.Value) error {
	if n.IsNull() {
		return nil
	}
	d, key := n.decoder, n.key
	if v.Kind() == reflect.Pointer {
		if v.IsNil() {
			v.Set(reflect.New(v.Type().Elem()))
		}
		v = v.Elem()
	}
	_, textual := reflect.TypeAssert[encoding.TextUnmarshaler](v.Addr())
	_, sequence := n.value.(*ast.SequenceNode)
	switch {
	case v.Kind() == reflect.Struct && !textual:
		return d.mapping(n.value, v, key)
	case v.Kind() == reflect.Slice && (!textual || sequence): // a list that reads text also takes one value
		return n.list(v)
	}
	text, ok := scalarText(n.value)
	if !ok {
		return d.fail(n.value, key, errors.New("expected a single value, not a list or a mapping"))
	}
	if err := d.spend(len(text)/textPerNode, n.value, key); err != nil {
		return err
	}
	if err := setScalar(v, text); err != nil {
		return d.fail(n.value, key, err)
	}
	return nil
}

// resolve looks through anchors and aliases.
func (d *Decoder) resolve(n ast.Node, key string) (ast.Node, error) {
	if err := d.spend(1, n, key); err != nil {
		return nil, err
	}
	switch n := n.(type) {
	case *ast.AnchorNode:
		target, err := d.resolve(n.Value, key)
		d.anchors[n.Name.GetToken().Value] = target
		d.anchorsSet++
		return target, err
	case *ast.AliasNode:
		name := n.Value.GetToken().Value
		target, ok := d.anchors[name]
		if !ok {
			return nil, d.fail(n, key, fmt.Errorf("no anchor &%s above this line", name))
		}
		return target, nil
	case *ast.TagNode:
		if n.Start.Value != "!!str" {
			return nil, d.fail(n, key, errors.New(`a value that starts with "!" needs quotes`))
		}
		return d.resolve(n.Value, key)
	}
	return n, nil
}

func (n Node) list(v reflect.Value) error {
	if seq, ok := n.value.(*ast.SequenceNode); ok {
		v.Set(reflect.MakeSlice(v.Type(), 0, len(seq.Values)))
	}
	return n.Items(func(item Node) error {
		v.SetLen(v.Len() + 1)
		return item.into(v.Index(v.Len() - 1))
	})
}

func scalarText(n ast.Node) (string, bool) {
	switch n := n.(type) {
	case *ast.StringNode:
		return n.Value, true
	case *ast.LiteralNode:
		return n.Value.Value, true
	case ast.ScalarNode:
		return n.GetToken().Value, true
	}
	return "", false
}

func setScalar(v reflect.Value, text string) error {
	switch target := v.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	case *time.Duration:
		d, err := time.ParseDuration(text)
		if err != nil {
			return fmt.Errorf("%q is not a duration (write it like 5s, 30m or 8h)", text)
		}
		*target = d
		return nil
	}
	switch {
	case v.Kind() == reflect.String:
		v.SetString(text)
	case v.Kind() == reflect.Bool:
		switch strings.ToLower(text) {
		case "true", "yes", "on":
			v.SetBool(true)
		case "false", "no", "off":
			v.SetBool(false)
		default:
			return fmt.Errorf("%q is neither true nor false", text)
		}
	case v.CanInt(), v.CanUint():
		return setInteger(v, text)
	default:
		return fmt.Errorf("cannot be read into a %s", v.Type())
	}
	return nil
}

// setInteger reads decimal, or hex after 0x. A leading zero is not octal, and
// 3.0 is how some programs write 3.
func setInteger(v reflect.Value, text string) error {
	digits, base := strings.TrimSuffix(text, ".0"), 10
	if hex, ok := strings.CutPrefix(strings.ToLower(text), "0x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseInt(digits, base, 64)
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		return fmt.Errorf("%q is not a whole number", text)
	case err == nil && v.CanInt() && !v.OverflowInt(n):
		v.SetInt(n)
	case err == nil && v.CanUint() && n >= 0 && !v.OverflowUint(uint64(n)):
		v.SetUint(uint64(n))
	default:
		return fmt.Errorf("%s is out of range", text)
	}
	return nil
}
