package policyfile

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
)

// pieceSize is about how much of a list is parsed at once.
const pieceSize = 16 << 10

// piece is some consecutive entries of one long list.
type piece struct {
	key        string
	start, end int
	linesAbove int
	file       []byte
	json       bool
}

func (p piece) source() []byte {
	if p.json {
		return slices.Concat([]byte("["), p.file[p.start:p.end], []byte("]"))
	}
	return p.file[p.start:p.end]
}

func isLongList(key string) bool {
	return slices.Contains([]string{"people", "doors", "keys", "rules", "blocks", "reservations"}, key)
}

// anchor may be used in another piece than its own. A name such as "R &D" looks
// like one too, which only costs the splitting.
var anchor = regexp.MustCompile(`(?m)(^|[:\-\[,] )&[\w-]+`)

// split takes the entries of the long lists out of a file. What remains keeps
// its line numbers. A layout that it does not know stays where it is.
func split(text []byte) (rest []byte, pieces []piece) {
	switch {
	case json.Valid(text):
		pieces = splitJSON(text)
	case !hasAnchor(text):
		pieces = splitYAML(text)
	}
	done, lines := 0, 0
	for i := range pieces {
		p := &pieces[i]
		between := text[done:p.start]
		if p.json && i > 0 && pieces[i-1].key == p.key {
			between = bytes.Replace(between, []byte(","), nil, 1)
		}
		p.file, p.linesAbove = text, lines+bytes.Count(between, []byte("\n"))
		inside := bytes.Count(text[p.start:p.end], []byte("\n"))
		rest = append(append(rest, between...), bytes.Repeat([]byte("\n"), inside)...)
		done, lines = p.end, p.linesAbove+inside
	}
	return append(rest, text[done:]...), pieces
}

func hasAnchor(text []byte) bool {
	for line := range bytes.Lines(text) {
		if bytes.IndexByte(line, '&') >= 0 && anchor.Match(line) {
			return true
		}
	}
	return false
}

// extend adds an entry to the last piece, or starts a new one.
func extend(pieces []piece, entry piece, adjoins bool) []piece {
	if n := len(pieces); adjoins && pieces[n-1].end-pieces[n-1].start < pieceSize {
		pieces[n-1].end = entry.end
		return pieces
	}
	return append(pieces, entry)
}

// splitYAML knows lists in block style under a key at the margin.
func splitYAML(text []byte) (pieces []piece) {
	var key string
	// dash is what starts each entry of the current list, with its indent.
	var dash []byte
	end := 0
	for line := range bytes.Lines(text) {
		start := end
		end += len(line)
		content := bytes.TrimLeft(line, " ")
		indent := line[:len(line)-len(content)]
		isEntry := bytes.HasPrefix(content, []byte("- ")) || bytes.Equal(content, []byte("-\n"))
		isRemark := len(bytes.TrimSpace(content)) == 0 || content[0] == '#'
		switch {
		case key != "" && isEntry && (dash == nil || len(dash) == len(indent)+1):
			pieces = extend(pieces, piece{key: key, start: start, end: end}, dash != nil)
			dash = line[:len(indent)+1]
		case dash != nil && (isRemark || len(indent) > 0):
			pieces[len(pieces)-1].end = end
		case !isRemark:
			key, dash = "", nil
			head, _, _ := bytes.Cut(line, []byte(" #"))
			if name, ok := bytes.CutSuffix(bytes.TrimRight(head, " \n"), []byte(":")); ok && isLongList(string(name)) {
				key = string(name)
			}
		}
	}
	return pieces
}

// splitJSON takes valid JSON, so its reads cannot fail.
func splitJSON(text []byte) (pieces []piece) {
	d := json.NewDecoder(bytes.NewReader(text))
	if open, _ := d.Token(); open != json.Delim('{') {
		return nil
	}
	var value json.RawMessage
	for d.More() {
		token, _ := d.Token()
		key, _ := token.(string)
		if next := bytes.TrimLeft(text[d.InputOffset():], ": \t\n"); !isLongList(key) || next[0] != '[' {
			_ = d.Decode(&value)
			continue
		}
		_, _ = d.Token()
		for adjoins := false; d.More(); adjoins = true {
			_ = d.Decode(&value)
			end := int(d.InputOffset())
			pieces = extend(pieces, piece{key: key, start: end - len(value), end: end, json: true}, adjoins)
		}
		_, _ = d.Token()
	}
	return pieces
}
