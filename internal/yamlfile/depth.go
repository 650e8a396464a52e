package yamlfile

import (
	"errors"
	"fmt"

	"github.com/goccy/go-yaml/token"
)

// The parser gives each node a copy of its path from the root. So a small file
// that nests deeply, or under a long key, would take gigabytes.
const (
	maxPath = 256
	// pathStep is what a level adds to a path beside its key.
	pathStep = 4
)

// level is a list or a key that encloses what is being read.
type level struct {
	column, path int
	// keys counts the keys of one mapping up to this one.
	keys int
}

// checkDepth refuses a file in which a path is longer than maxPath, or an indented
// mapping has more than maxKeys.
func checkDepth(tokens token.Tokens, name string) error {
	// block is nested by indentation, and flow by brackets inside the last of block.
	block, flow := []level{{}}, []level(nil)
	var line, column, key int
	for _, t := range tokens {
		if t.Position.Line != line || column == 0 {
			line, column = t.Position.Line, t.Position.Column
		}
		path := block[len(block)-1].path
		if len(flow) > 0 {
			path = flow[len(flow)-1].path
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			path += key + pathStep
			flow, key = append(flow, level{path: path}), 0
		case token.SequenceEndType, token.MappingEndType:
			flow = flow[:max(len(flow)-1, 0)]
		case token.CollectEntryType:
			key = 0
		case token.SequenceEntryType, token.MappingKeyType, token.MappingValueType:
			if key += pathStep; t.Type == token.MappingValueType && t.Prev != nil {
				key += len(t.Prev.Value)
			}
			if len(flow) == 0 {
				block, key, column = enter(block, column, key, t.Type != token.SequenceEntryType), 0, 0
				path = block[len(block)-1].path
			}
		default:
		}
		if block[len(block)-1].keys > maxKeys {
			return &Error{File: name, Line: line, Err: fmt.Errorf("more than %d keys follow each other here (entries of a list each start with a dash)", maxKeys)}
		}
		if path+key > maxPath {
			return &Error{File: name, Line: line, Err: errors.New("this is nested too deeply, or its key is too long")}
		}
	}
	return nil
}

// enter leaves the levels that are indented as far as column, and starts one there.
func enter(block []level, column, length int, isKey bool) []level {
	keys := 0
	for len(block) > 1 && block[len(block)-1].column >= column {
		if left := block[len(block)-1]; left.column == column {
			keys = left.keys
		}
		block = block[:len(block)-1]
	}
	// A list may be indented no more than its key, and does not end that mapping.
	if isKey {
		keys++
	}
	return append(block, level{column, block[len(block)-1].path + length, keys})
}
