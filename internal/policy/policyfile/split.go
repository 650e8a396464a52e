package policyfile

import (
	"bytes"
	"iter"
	"slices"
)

// piece is some consecutive entries of one long list.
type piece struct {
	key        string
	start, end int
	entries    int
	linesAbove int
	// bracketed says that the list is in brackets, as in JSON.
	bracketed bool
}

func (p piece) source(file []byte) []byte {
	if p.bracketed {
		return slices.Concat([]byte("["), file[p.start:p.end], []byte("\n]"))
	}
	return file[p.start:p.end]
}

// splitter finds the pieces of a file.
type splitter struct {
	text []byte
	// isList picks the keys whose lists are cut into pieces of about size bytes.
	isList func(key string) bool
	size   int
	pieces []piece
}

// split takes the entries of the long lists out of the file. What remains keeps
// its line numbers. A layout that it does not know stays where it is.
func (s *splitter) split() (rest []byte) {
	if start := firstContent(s.text); bytes.HasPrefix(s.text[start:], []byte("{")) {
		s.splitBraces(start)
	} else {
		s.splitBlock()
	}
	done, lines := 0, 0
	for i := range s.pieces {
		p := &s.pieces[i]
		between := s.text[done:p.start]
		p.linesAbove = lines + bytes.Count(between, []byte("\n"))
		inside := bytes.Count(s.text[p.start:p.end], []byte("\n"))
		rest = append(append(rest, between...), bytes.Repeat([]byte("\n"), inside)...)
		done, lines = p.end, p.linesAbove+inside
	}
	return append(rest, s.text[done:]...)
}

// firstContent returns where the document starts, after any comments.
func firstContent(text []byte) (start int) {
	for line := range bytes.Lines(text) {
		if !isComment(line) && string(bytes.TrimSpace(line)) != "---" {
			return start + len(line) - len(bytes.TrimLeft(line, " \t"))
		}
		start += len(line)
	}
	return start
}

func isComment(line []byte) bool {
	line = bytes.TrimLeft(line, " \t\n")
	return len(line) == 0 || line[0] == '#'
}

// listKey returns the key that text spells if it is that of a list, or else "".
func (s *splitter) listKey(text []byte) string {
	if key := bytes.Trim(text, " \t\"'"); s.isList(string(key)) {
		return string(key)
	}
	return ""
}

// add adds an entry to the last piece, or starts a new one.
func (s *splitter) add(entry piece) {
	if n := len(s.pieces); n > 0 && s.pieces[n-1].end == entry.start && entry.start-s.pieces[n-1].start < s.size {
		s.pieces[n-1].end = entry.end
		s.pieces[n-1].entries++
		return
	}
	entry.entries = 1
	s.pieces = append(s.pieces, entry)
}

// splitBlock knows lists under a key at the margin.
func (s *splitter) splitBlock() {
	var key string
	// dash is the indent of the current list's entries, or -1 before the first.
	dash, end, skipTo := -1, 0, 0
	for line := range bytes.Lines(s.text) {
		start := end
		end += len(line)
		content := bytes.TrimLeft(line, " ")
		indent := len(line) - len(content)
		isEntry := bytes.HasPrefix(content, []byte("- ")) || bytes.Equal(content, []byte("-\n"))
		switch {
		case start < skipTo:
		case key != "" && isEntry && (dash < 0 || dash == indent):
			s.add(piece{key: key, start: start, end: end})
			dash = indent
		case dash >= 0 && (isComment(line) || indent > 0):
			s.pieces[len(s.pieces)-1].end = end
		case key != "" && dash < 0 && bytes.HasPrefix(content, []byte("[")):
			key, skipTo = "", s.splitBrackets(key, start+indent)
		case !isComment(line):
			key, dash = "", -1
			name, value, isKey := bytes.Cut(line, []byte(":"))
			switch value = bytes.TrimLeft(value, " "); {
			case !isKey || indent > 0 || s.listKey(name) == "":
			case isComment(value):
				key = s.listKey(name)
			case value[0] == '[':
				skipTo = s.splitBrackets(s.listKey(name), end-len(value))
			}
		}
	}
}

// splitBraces knows a file that is one mapping in braces, as JSON is.
func (s *splitter) splitBraces(open int) {
	var key string
	last := open
	for at, depth := range punctuation(s.text, open) {
		switch c := s.text[at]; {
		case depth > 1:
			continue
		case c == ':':
			name := s.text[last+1 : at]
			key = s.listKey(name[bytes.LastIndexByte(name, '\n')+1:])
		case c == '[' && key != "" && len(bytes.TrimSpace(s.text[last+1:at])) == 0:
			s.splitBrackets(key, at)
		default:
			key = ""
		}
		last = at
	}
}

// splitBrackets splits the list that starts at open, and returns where it ends.
// Each entry takes its comma along.
func (s *splitter) splitBrackets(key string, open int) (end int) {
	start := open + 1
	for at, depth := range punctuation(s.text, open) {
		switch {
		case depth == 1 && s.text[at] == ',':
			s.add(piece{key: key, start: start, end: at + 1, bracketed: true})
			start = at + 1
		case depth == 0 && at > open:
			if last := bytes.TrimRight(s.text[start:at], " \t\n"); len(last) > 0 {
				s.add(piece{key: key, start: start, end: start + len(last), bracketed: true})
			}
			return at
		}
	}
	return len(s.text)
}

// punctuation yields where the brackets, braces, commas and colons of the list
// or mapping that starts at open are, and how many enclose each. It passes over
// quotes and comments.
func punctuation(text []byte, open int) iter.Seq2[int, int] {
	isSpace := func(at int) bool { return at == len(text) || text[at] == ' ' || text[at] == '\t' || text[at] == '\n' }
	return func(yield func(at, depth int) bool) {
		// plain says that a value without quotes has begun, in which they are letters.
		depth, plain := 0, false
		for at := open; at < len(text); at++ {
			switch c := text[at]; {
			case c == '[' || c == '{':
				if plain, depth = false, depth+1; !yield(at, depth-1) {
					return
				}
			case c == ']' || c == '}':
				if plain, depth = false, depth-1; !yield(at, depth) || depth == 0 {
					return
				}
			case c == ',' || c == ':' && (!plain || isSpace(at+1)):
				if plain = false; !yield(at, depth) {
					return
				}
			case !isSpace(at):
				at, plain = endOfWord(text, at, plain)
			}
		}
	}
}

// endOfWord returns the last byte of the comment, quoted text, anchor or tag
// that starts at a byte, and whether a plain value is under way after it.
func endOfWord(text []byte, at int, plain bool) (last int, stillPlain bool) {
	before := func(stops string) int {
		if n := bytes.IndexAny(text[at:], stops); n >= 0 {
			return at + n - 1
		}
		return len(text)
	}
	switch c := text[at]; {
	case c == '#' && (!plain || text[at-1] <= ' '):
		return before("\n"), false
	case plain:
	case c == '&' || c == '!':
		return before(" \t\n,[]{}"), false
	case c == '"' || c == '\'':
		for at++; at < len(text) && text[at] != c; at++ {
			if c == '"' && text[at] == '\\' {
				at++
			}
		}
		return at, false
	}
	return at, true
}
