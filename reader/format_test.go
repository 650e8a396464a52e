package reader_test

import (
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/reader"
)

func frameOf(t *testing.T, text string) reader.Bits {
	t.Helper()
	var b reader.Bits
	if _, err := fmt.Sscanf(text, "%d:%X", &b.Count, &b.Data); err != nil {
		t.Fatal(err)
	}
	return b
}

func TestWiegandCardsMatchPublishedFrames(t *testing.T) {
	for badge, text := range map[decision.Badge]string{
		"h10301:123:45678":      "26:BDD93740",
		"h10301:31:337":         "26:8F80A8C0",
		"h10306:1234:56789":     "34:82696EEA80",
		"h10306:209:57933":      "34:0068F126C0",
		"c1k35:1337:2137":       "35:94E4021660",
		"c1k35:4095:1000000":    "35:FFFFD09000",
		"c1k48:1337:2137":       "48:8005390010B3",
		"c1k48:1234567:7654321": "48:D2D687E99763",
		"h10302:11850046624":    "37:2C2515CA00",
		"h10302:123456789":      "37:8075BCD158",
		"h10304:22602:89248":    "37:2C2515CA00",
		"h10304:123:456789":     "37:003DEF8558",
	} {
		t.Run(string(badge), func(t *testing.T) {
			format := reader.Format(badge.Format())
			if got, err := format.FromBits(frameOf(t, text)); got != badge {
				t.Errorf("read as %q, %v", got, err)
			}
			if got, err := format.Bits(badge); got.String() != text {
				t.Errorf("encoded as %v, %v", got, err)
			}
			for i := range frameOf(t, text).Count {
				damaged := frameOf(t, text)
				damaged.Data[i/8] ^= 0x80 >> (i % 8)
				if got, err := format.FromBits(damaged); !errors.Is(err, reader.ErrParity) {
					t.Errorf("with bit %d flipped, read as %q, %v", i, got, err)
				}
			}
		})
	}
}

func TestFormatsReadWhatReadersSend(t *testing.T) {
	type read func(reader.Format) (decision.Badge, error)
	bits := func(text string) read {
		return func(f reader.Format) (decision.Badge, error) { return f.FromBits(frameOf(t, text)) }
	}
	id := func(text string) read {
		b, _ := hex.DecodeString(text)
		return func(f reader.Format) (decision.Badge, error) { return f.FromID(b) }
	}
	number := func(n uint64, size int) read {
		return func(f reader.Format) (decision.Badge, error) { return f.FromNumber(n, size) }
	}
	for _, c := range []struct {
		name   string
		format reader.Format
		read   read
		want   decision.Badge
		err    error
	}{
		{"an EM4100 card on an RDM6300", reader.EM4100, id("14008EC793"), "em4100:0009357203", nil},
		{"the same card without its version byte", reader.EM4100, id("008EC793"), "em4100:0009357203", nil},
		{"the same card as a number", reader.EM4100, number(9357203, 0), "em4100:0009357203", nil},
		{"the same card as 40 bits", reader.EM4100, bits("40:14008EC793"), "em4100:0009357203", nil},
		{"the same card as Wiegand 26 sees it", reader.H10301, id("14008EC793"), "h10301:142:51091", nil},
		{"26 bits are too few for EM4100", reader.EM4100, bits("26:BDD93740"), "", reader.ErrLength},
		{"a seven-byte UID", reader.UID, id("04AF68DAC85A80"), "uid:04AF68DAC85A80", nil},
		{"a UID sent last byte first", reader.UIDReversed, number(1904649758, 34), "uid:1EA68671", nil},
		{"a UID between parity bits", reader.UID, bits("34:82696EEA80"), "uid:04D2DDD5", nil},
		{"a UID with wrong parity", reader.UID, bits("34:02696EEA80"), "", reader.ErrParity},
		{"a UID too short to tell cards apart", reader.UID, id("1EA6"), "", reader.ErrLength},
		{"Wiegand 26 without its parity", reader.H10301, number(8106606, 26), "h10301:123:45678", nil},
		{"a number too large for the format", reader.H10301, number(1<<24+5, 0), "", reader.ErrLength},
		{"a 34-bit card on a 26-bit reader", reader.H10301, number(5, 34), "", reader.ErrLength},
		{"swapped data wires", reader.H10301, bits("26:4226C880"), "", reader.ErrParity},
		{"raw bits", reader.Raw, bits("26:BDD93740"), "raw:26:2F764DD", nil},
		{"fewer bytes than bits", reader.Raw, bits("26:BDD9"), "", reader.ErrLength},
		{"an id of zeros", reader.UID, id("00000000"), "", reader.ErrZero},
		{"zeros after the version byte", reader.EM4100, id("C000000000"), "", reader.ErrZero},
		{"zeros with valid parity", reader.H10301, bits("26:00000040"), "", reader.ErrZero},
		{"the number zero", reader.H10301, number(0, 26), "", reader.ErrZero},
	} {
		if got, err := c.read(c.format); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%s: got %q, %v; want %q, %v", c.name, got, err, c.want, c.err)
		}
	}
}

func TestKeypadBursts(t *testing.T) {
	long := []byte{0xF0, 0xE1, 0xD2, 0xC3, 0xB4, 0xA5, 0x96, 0x87, 0x78, 0x69, 0x5A, 0x4B}
	for i, want := range []byte("0123456789*#") {
		for _, burst := range []reader.Bits{{Count: 4, Data: []byte{byte(i) << 4}}, {Count: 8, Data: long[i : i+1]}} {
			if got, err := burst.Key(); got != want {
				t.Errorf("%v is %q, %v; want %q", burst, got, err, want)
			}
		}
	}
	for _, text := range []string{"8:F1", "4:C0", "8:3C", "26:BDD93740"} {
		if got, err := frameOf(t, text).Key(); err == nil {
			t.Errorf("%s is the key %q", text, got)
		}
	}
}

func TestPrintedNumbers(t *testing.T) {
	for badge, want := range map[decision.Badge][]string{
		"em4100:0013961168": {"0013961168", "213,02000"},
		"h10301:123:45678":  {"123,45678", "0008106606"},
		"uid:1EA68671":      {"0514229873", "1904649758 (bytes reversed)"},
		"c1k35:1337:2137":   {"2137 (facility 1337)"},
		"nonsense":          nil,
	} {
		if got := reader.Printed(badge); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", badge, got, want)
		}
	}
}

func TestUnknownFormatListsTheKnownOnes(t *testing.T) {
	var f reader.Format
	if err := f.UnmarshalText([]byte("wiegand26")); err == nil || !strings.Contains(err.Error(), "h10301") {
		t.Errorf("got %v", err)
	}
}

// Whatever a reader sends, a badge is in normal form, and encodes to bits that
// read as the same badge.
func FuzzFormats(f *testing.F) {
	f.Add(26, []byte{0xBD, 0xD9, 0x37, 0x40}, uint64(8106606))
	f.Add(48, []byte{0x80, 0x05, 0x39, 0x00, 0x10, 0xB3}, uint64(1)<<40)
	f.Add(0, []byte{}, uint64(7))
	f.Add(-2, []byte{1}, uint64(1))
	f.Fuzz(func(t *testing.T, count int, data []byte, number uint64) {
		for _, format := range reader.Formats() {
			check := func(badge decision.Badge, err error) {
				if err != nil {
					return
				}
				if normal, err := decision.ParseBadge(string(badge)); normal != badge {
					t.Fatalf("%s is not in normal form: %q, %v", badge, normal, err)
				}
				bits, _ := format.Bits(badge)
				if again, err := format.FromBits(bits); again != badge {
					t.Fatalf("%s came back as %q, %v", badge, again, err)
				}
			}
			check(format.FromBits(reader.Bits{Count: count, Data: data}))
			check(format.FromID(data))
			check(format.FromNumber(number, count))
		}
	})
}

func ExampleFormat_FromBits() {
	badge, err := reader.H10301.FromBits(reader.Bits{Count: 26, Data: []byte{0xBD, 0xD9, 0x37, 0x40}})
	fmt.Println(badge, reader.Printed(badge), err)
	// Output: h10301:123:45678 [123,45678 0008106606] <nil>
}
