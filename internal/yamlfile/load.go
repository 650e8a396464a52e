// Package yamlfile reads a YAML or JSON file strictly into a struct, and places
// every fault at a line of that file.
//
// Fields are matched by `yaml:"key"` tags, and embedded or ",inline" structs
// share their parent's mapping. A key that is absent leaves its field as it
// was, so the caller sets defaults first. A string field receives the text as
// typed: 0123 and no stay "0123" and "no".
package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode/utf8"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Load decodes the file at path, of at most maxBytes, into v.
func Load[T any](path string, maxBytes int64, v *T) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return Read(f, path, maxBytes, v)
}

// Read is [Load] for a file that is already open. Errors call it name.
func Read[T any](r io.Reader, name string, maxBytes int64, v *T) error {
	raw, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return &Error{File: name, Err: err}
	}
	if int64(len(raw)) > maxBytes {
		return &Error{File: name, Err: fmt.Errorf("the file is larger than the limit of %d bytes", maxBytes)}
	}
	return NewDecoder(name, len(raw)).Read(raw, func(n Node) error { return n.Decode(v) })
}

// prepare returns a text that the parser can take, and the number of its marks.
func prepare(raw []byte, name string) (text []byte, marks int, err error) {
	if text, err = toUTF8(raw, name); err != nil {
		return nil, 0, err
	}
	if marks, err = checkSize(text); err != nil {
		return nil, 0, &Error{File: name, Err: err}
	}
	return text, marks, nil
}

// toUTF8 follows a byte-order mark and unifies line ends.
func toUTF8(raw []byte, name string) ([]byte, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), raw)
	if err != nil {
		return nil, &Error{File: name, Err: err}
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	number := 0
	for line := range bytes.Lines(text) {
		number++
		if !utf8.Valid(line) || bytes.ContainsRune(line, utf8.RuneError) || bytes.IndexByte(line, 0) >= 0 {
			return nil, &Error{File: name, Line: number, Err: errors.New("this is not UTF-8 text (save the file as UTF-8)")}
		}
	}
	return text, nil
}

// parse returns the file's only document, or nil if it is empty.
func parse(text []byte, name string, linesAbove int) (ast.Node, error) {
	tokens := lexer.Tokenize(string(text))
	for _, t := range tokens {
		t.Position = new(*t.Position) // tokens may share one
		t.Position.Line += linesAbove
	}
	if err := checkDepth(tokens, name); err != nil {
		return nil, err
	}
	file, err := parser.Parse(tokens, 0)
	if syntax, ok := errors.AsType[yaml.Error](err); ok && syntax.GetToken() != nil {
		line := syntax.GetToken().Position.Line
		return nil, &Error{File: name, Line: line, Err: errors.New(syntax.GetMessage() + syntaxHint(text, line-linesAbove))}
	}
	if err != nil {
		return nil, &Error{File: name, Err: err}
	}
	var root ast.Node
	for _, doc := range file.Docs {
		if _, directive := doc.Body.(*ast.DirectiveNode); doc.Body == nil || directive {
			continue
		}
		if root != nil {
			return nil, &Error{File: name, Line: lineOf(doc.Body), Err: errors.New(`a second document starts here (remove the "---" above)`)}
		}
		root = doc.Body
	}
	return root, nil
}

// syntaxHint names a cause that is hard to see on a line that does not parse.
func syntaxHint(text []byte, number int) string {
	for line := range bytes.Lines(text) {
		switch number--; {
		case number > 0:
			continue
		case bytes.ContainsRune(line, '\u00A0'):
			return " (the line holds a no-break space: type a plain one)"
		case bytes.HasPrefix(bytes.TrimSpace(line), []byte("//")):
			return " (a comment starts with #, not //)"
		}
		break
	}
	return ""
}

func lineOf(n ast.Node) int { return n.GetToken().Position.Line }
