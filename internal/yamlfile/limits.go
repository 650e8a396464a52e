package yamlfile

import (
	"bytes"
	"fmt"
	"strings"
)

// The parser takes about a kilobyte for each mark (see marks), and time that grows
// with the square of a mapping's keys, of a text's empty values and of the blanks
// after a tab. These limit what it is given at once.
const (
	maxMarks     = 50_000
	maxTextBytes = 8 << 20
	maxLines     = 30_000_000
	maxKeys      = 256
	maxBlanks    = 256
)

// marks are the characters that can start or end a token.
const marks = ",:[]{}-?&*!|>#\"'%@`"

// With its aliases expanded, a file may have freeNodes, and nodesPerByte for each of
// its bytes. Only aliases can exceed that.
const (
	freeNodes, nodesPerByte = 100_000, 4
	// A mapping, and each textPerNode bytes of a value, count as this many more nodes.
	mappingNodes, textPerNode = 8, 16
	// maxAnchoredMarks limits the pieces that stay in memory for their anchors.
	maxAnchoredMarks = 2_000_000
)

// MaxItems is the most items in all the lists of a file.
const MaxItems = 12_000_000

// FitsAtOnce reports whether a text is small enough to be parsed whole. A longer
// one must be read in pieces, with a [Decoder].
func FitsAtOnce(text []byte) bool {
	_, err := checkSize(text)
	return err == nil
}

// checkSize returns the number of marks in a text that is not too long.
func checkSize(text []byte) (count int, err error) {
	const remedy = "shorten it; a policy may be longer if its lists are laid out as an export does"
	lines := bytes.Count(text, []byte("\n"))
	if lines > maxLines {
		return 0, fmt.Errorf("the file has more than %d lines (shorten it)", maxLines)
	}
	if len(text)-lines > maxTextBytes {
		return 0, fmt.Errorf("more than %d MiB must be parsed at once (%s)", maxTextBytes>>20, remedy)
	}
	if hasLongTabRun(text) {
		return 0, fmt.Errorf("a tab is followed by more than %d blanks (remove them)", maxBlanks)
	}
	for line := range bytes.Lines(text) {
		// What looks like a comment may be in quotes, and then ends with them.
		if line = bytes.TrimLeft(line, " "); len(line) > 0 && line[0] == '#' && !bytes.ContainsAny(line, `"'`) {
			line = line[:1]
		}
		for _, c := range line {
			if c != '\n' && strings.IndexByte(marks, c) >= 0 {
				count++
			}
		}
		if count > maxMarks {
			return 0, fmt.Errorf("more than %d punctuation marks must be parsed at once (%s)", maxMarks, remedy)
		}
	}
	return count, nil
}

func hasLongTabRun(text []byte) bool {
	for {
		_, after, found := bytes.Cut(text, []byte("\t"))
		if text = bytes.TrimLeft(after, " \t"); !found || len(after)-len(text) > maxBlanks {
			return found
		}
	}
}
