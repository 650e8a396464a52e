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
	// Text is the line from which ID was read.
	Text string
	// Code is the digits after [CodePrefix].
	Code string
}

// ParseScan is [Line.Parse] for a reader that may also scan QR codes.
func (l Line) ParseScan(buf []byte) (scan Scan, n int, err error) {
	rest, isCode := bytes.CutPrefix(buf, []byte(CodePrefix))
	end := bytes.IndexAny(rest, "\r\n")
	if !isCode || end < 0 || end > MaxLine-len(CodePrefix) {
		if scan.ID, n, err = l.Parse(buf); scan.ID != nil {
			scan.Text = strings.TrimRight(string(buf[:n-1]), padding)
		}
		return scan, n, err
	}
	n = len(CodePrefix) + end + 1
	digits := strings.TrimRight(string(rest[:end]), padding)
	if digits == "" || strings.Trim(digits, "0123456789") != "" {
		return Scan{}, n, framing.ErrNoise
	}
	return Scan{Code: digits}, n, nil
}
