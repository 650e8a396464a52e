package idreader_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
	"github.com/keyward-project/keyward/firmware-protocol/idreader"
)

func TestAScannedCodeIsNeverReadAsACard(t *testing.T) {
	for stream, want := range map[string][]string{
		"KW:48213907\r\n":                       {"code 48213907"},
		"\x02KW:48213907\x03\r12345678\n":       {"code 48213907", "card 12345678"},
		"W:48213907\r\nKW48213907\r\nKW:\r\n":   nil,
		"KW:4821x907\r\n":                       nil,
		"\x02482139071\x03\r\n4821390F1\n":      {"number 482139071"},
		strings.Repeat("1", 300) + "\n":         nil,
		"KW:" + strings.Repeat("1", 300) + "\n": nil,
	} {
		for _, size := range []int{1, len(stream)} {
			var got []string
			decoder := framing.NewDecoder(idreader.Line{Radix: 16, Digits: 8}.ParseScan)
			for piece := range slices.Chunk([]byte(stream), size) {
				for scan, err := range decoder.Decode(piece) {
					switch {
					case err != nil:
					case scan.ID != nil:
						got = append(got, fmt.Sprintf("card %X", scan.ID))
					case scan.Text != "":
						got = append(got, "number "+scan.Text)
					default:
						got = append(got, "code "+scan.Code)
					}
				}
			}
			if !slices.Equal(got, want) {
				t.Errorf("%.40q in pieces of %d gives %q, want %q", stream, size, got, want)
			}
		}
	}
}
