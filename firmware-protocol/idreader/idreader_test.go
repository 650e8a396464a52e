package idreader_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
	"github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/firmware-protocol/internal/codectest"
)

type published struct {
	name, frame, id string
	parse           framing.Parser[[]byte]
	encode          func([5]byte) []byte
}

func publishedFrames() []published {
	return []published{
		{"RDM6300", "02 31 34 30 30 38 45 43 37 39 33 43 45 03", "14008EC793", idreader.ParseRDM6300, idreader.RDM6300},
		{"ID-12LA", "02 30 43 30 30 30 36 32 31 41 35 38 45 0D 0A 03", "0C000621A5", idreader.ParseID12LA, idreader.ID12LA},
		{"EL125", "02 32 37 30 30 39 44 41 36 43 45 D2 03", "27009DA6CE", idreader.ParseEL125, idreader.EL125},
		{"7941E", "02 0A 02 2E 00 B6 D7 B5 F2 03", "2E00B6D7B5", idreader.Parse7941E, func(id [5]byte) []byte { return idreader.Gwiot7941E(id[:]) }},
	}
}

func TestPublishedFrames(t *testing.T) {
	for _, c := range publishedFrames() {
		t.Run(c.name, func(t *testing.T) {
			frame, id := codectest.Bytes(t, c.frame), codectest.Bytes(t, c.id)
			if got := c.encode([5]byte(id)); !bytes.Equal(got, frame) {
				t.Errorf("encoded as % X", got)
			}
			codectest.Expect(t, c.parse, slices.Concat(frame, frame), id, id)
			codectest.Expect(t, c.parse, slices.Concat([]byte{0xFF, 0x02}, frame[:4], frame), id)
			codectest.ExpectChecked(t, c.parse, frame)

			// These ids put STX and ETX in the data and in the check.
			for _, id := range [][5]byte{{2, 3, 2, 3, 2}, {0, 0, 0, 0, 3}} {
				codectest.Expect(t, c.parse, c.encode(id), id[:])
			}
		})
	}
}

func TestLines(t *testing.T) {
	hex, decimal := idreader.Line{Radix: 16}, idreader.Line{Radix: 10}
	for _, c := range []struct {
		name       string
		line       idreader.Line
		sent, want string
	}{
		{"a Parallax reader", hex, "\n0F0184F07A\r", "[0F0184F07A]"},
		{"any ending, and empty lines", hex, "0a0b0c\r0D0E0F\n\r\n010203\r\n", "[0A0B0C 0D0E0F 010203]"},
		{"between STX and ETX", hex, "\x021EA68671\r\n\x03", "[1EA68671]"},
		{"ten decimal digits", decimal, "0009357203\r\n", "[008EC793]"},
		{"seven bytes in decimal, reversed", idreader.Line{Radix: 10, Reversed: true}, "36128615723216644\n", "[04AF68DAC85A80]"},
		{"hex without its leading zeros", idreader.Line{Radix: 16, Bytes: 4}, "8EC793\n", "[008EC793]"},
		{"more bytes than an id has", idreader.Line{Radix: 16, Bytes: 4}, "14008EC793\n", "[]"},
		{"a lost digit", idreader.Line{Radix: 10, Digits: 10}, "000935723\n", "[]"},
		{"hex on a decimal reader", decimal, "8EC793\n", "[]"},
		{"signs and separators", decimal, "-1234\n+1234\n12_34\n12 34\n", "[]"},
		{"the rest of a damaged line", hex, "1E\xFFA68671\n", "[]"},
		{"the end of an endless line", hex, strings.Repeat("1", 1000) + "\n0A0B0C\n", "[0A0B0C]"},
		{"the end of an endless line with spaces", hex, strings.Repeat("1", 99) + strings.Repeat(" ", 99) + "0A0B0C\n", "[]"},
	} {
		if ids, _ := codectest.Decode(t, c.line.Parse, []byte(c.sent)); fmt.Sprintf("%X", ids) != c.want {
			t.Errorf("%s: got %X, want %s", c.name, ids, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	parsers := []framing.Parser[[]byte]{idreader.Line{Radix: 16}.Parse, idreader.Line{Radix: 10, Bytes: 4, Reversed: true}.Parse}
	f.Add([]byte("\n0009357203\r"))
	for _, c := range publishedFrames() {
		f.Add(codectest.Bytes(f, c.frame))
		parsers = append(parsers, c.parse)
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		for _, parse := range parsers {
			ids, _ := codectest.Decode(t, parse, stream)
			for _, id := range ids {
				if len(id) == 0 || len(id) > idreader.MaxLine/2 {
					t.Errorf("read an id of %d bytes", len(id))
				}
			}
		}
	})
}

func ExampleParseRDM6300() {
	for id, err := range framing.NewDecoder(idreader.ParseRDM6300).Decode([]byte("\x0214008EC793CE\x03")) {
		fmt.Printf("%X %v\n", id, err)
	}
	// Output: 14008EC793 <nil>
}
