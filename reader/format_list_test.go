package reader_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/reader"
)

func TestLengthChoosesAmongFormats(t *testing.T) {
	list := reader.FormatList{reader.H10301, reader.Corporate35, reader.H10304, reader.Corporate48, reader.UID}
	must.Do(t, list.Check())
	for _, want := range []decision.Badge{"h10301:123:45678", "c1k35:1337:2137", "h10304:123:456789", "c1k48:1337:2137", "uid:BA839D07", "uid:04AF68DAC85A80"} {
		if got, err := list.FromBits(must.Get(reader.Format(want.Format()).Bits(want))); got != want {
			t.Errorf("%s reads as %q, %v", want, got, err)
		}
	}
	damaged := must.Get(reader.H10301.Bits("h10301:123:45678"))
	damaged.Data[1] ^= 1
	if got, err := list.FromBits(damaged); !errors.Is(err, reader.ErrParity) {
		t.Errorf("a damaged frame reads as %q, %v", got, err)
	}
	if got, err := list.FromID([]byte{1, 2, 3, 4, 5}); !errors.Is(err, reader.ErrLength) {
		t.Errorf("an id of another length reads as %q, %v", got, err)
	}
	for bits, want := range map[int]decision.Badge{26: "h10301:1:2", 34: "uid:00010002", 0: "uid:00010002"} {
		if got, err := list.FromNumber(0x10002, bits); got != want {
			t.Errorf("a number of %d bits reads as %q, %v", bits, got, err)
		}
	}
}

func TestAListOfOneReadsAsItsFormat(t *testing.T) {
	data := []byte{0x5E, 0xEC, 0x9B, 0xA1, 2, 3, 4, 5, 6, 7, 8}
	for _, f := range reader.Formats() {
		for n := range 8 * len(data) {
			list, bits := reader.FormatList{f}, reader.Bits{Count: n, Data: data[:(n+7)/8]}
			got := fmt.Sprint(fmt.Sprint(list.FromBits(bits)), fmt.Sprint(list.FromID(bits.Data)), fmt.Sprint(list.FromNumber(77, n)))
			if want := fmt.Sprint(fmt.Sprint(f.FromBits(bits)), fmt.Sprint(f.FromID(bits.Data)), fmt.Sprint(f.FromNumber(77, n))); got != want {
				t.Errorf("%s, %d bits: got %s, want %s", f, n, got, want)
			}
		}
	}
}

func TestFormatsOfOneLengthAreRefused(t *testing.T) {
	for want, list := range map[string]reader.FormatList{
		"h10302 and h10304 both have 37 bits":    {reader.H10302, reader.H10301, reader.H10304},
		"h10301 and h10301 both have 26 bits":    {reader.H10301, reader.H10301},
		"h10306 and uid both have 34 bits":       {reader.H10306, reader.UID},
		"em4100 and uid both have 32 bits":       {reader.EM4100, reader.UID},
		"uid and uid-reversed both have 32 bits": {reader.UID, reader.UIDReversed},
		"raw takes cards of every length":        {reader.H10301, reader.Raw},
		"the list is empty":                      {},
	} {
		if err := list.Check(); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%v gives %v, want %q", list, err, want)
		}
	}
}
