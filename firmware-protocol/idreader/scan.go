package idreader

import (
	"bytes"
	"strings"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
)

// CodePrefix comes before a code's digits in its QR code. No card's number starts with it.
const CodePrefix = "KW:"

// Scan is one line from a reader that may also scan QR codes.
type Scan struct {
	// ID is a card's.
	ID []byte
	// Text is the line from which ID was read. Without an ID, it is a decimal number
	// that does not fit the reader's cards: a damaged one, or a code without its prefix.
	Text string
	// Code is the digits after [CodePrefix].
	Code string
}

// ParseScan is [Line.Parse] for a reader that may also scan QR codes.
func (l Line) ParseScan(buf []byte) (scan Scan, n int, err error) {
	rest, isCode := bytes.CutPrefix(buf, []byte(CodePrefix))
	end := bytes.IndexAny(rest, "\r\n")
	if !isCode || end < 0 || end > MaxLine-len(CodePrefix) {
		id, n, err := l.Parse(buf)
		if end < 0 || end > MaxLine || n != end+1 {
			return Scan{}, n, err
		}
		if text := strings.TrimRight(string(buf[:end]), padding); id != nil || isDecimal(text) {
			return Scan{ID: id, Text: text}, n, nil
		}
		return Scan{}, n, err
	}
	n = len(CodePrefix) + end + 1
	digits := strings.TrimRight(string(rest[:end]), padding)
	if !isDecimal(digits) {
		return Scan{}, n, framing.ErrNoise
	}
	return Scan{Code: digits}, n, nil
}

func isDecimal(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }
