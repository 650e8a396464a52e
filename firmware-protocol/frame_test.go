package protocol

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

// deframe returns each packet, or the text of each error.
func deframe(stream []byte, chunk int) []string {
	var d Deframer
	var got []string
	for part := range slices.Chunk(stream, chunk) {
		for packet, err := range d.Feed(part) {
			if err != nil {
				packet = []byte(err.Error())
			}
			got = append(got, string(packet))
		}
	}
	return got
}

func TestFramesAreFoundHoweverTheyAreCut(t *testing.T) {
	frame := func(packet string) string { return string(AppendFrame(nil, []byte(packet))) }
	noise, largest := ErrMalformed.Error(), strings.Repeat("\xC0", MaxPacket)
	for _, c := range []struct {
		name, stream string
		want         []string
	}{
		{"joined frames", frame("one") + frame("two"), []string{"one", "two"}},
		{"special bytes", frame("\xC0\xDB\xDC\xDD"), []string{"\xC0\xDB\xDC\xDD"}},
		{"the largest packet", frame(largest), []string{largest}},
		{"one byte more", frame(largest+"x") + frame("ok"), []string{noise, "ok"}},
		{"a stray byte", "\xFF" + frame("ok"), []string{noise, "ok"}},
		{"a long boot log", strings.Repeat("boot\n", 500) + frame("ok"), []string{noise, "ok"}},
		{"a wrong escape", "\xDBxxxxxxxx" + frame("ok"), []string{noise, "ok"}},
		{"an escape at the end", "\xDB" + frame("ok"), []string{noise, "ok"}},
		{"a frame cut by a reboot", frame("cut short")[:9] + frame("ok"), []string{ErrChecksum.Error(), "ok"}},
		{"a changed byte", strings.Replace(frame("one"), "n", "m", 1), []string{ErrChecksum.Error()}},
	} {
		for _, chunk := range []int{1, 3, len(c.stream)} {
			if got := deframe([]byte(c.stream), chunk); !slices.Equal(got, c.want) {
				t.Errorf("%s, %d bytes at a time: got %q, want %q", c.name, chunk, got, c.want)
			}
		}
	}
}

// FuzzDeframer checks that no noise costs the frame after it.
func FuzzDeframer(f *testing.F) {
	v := readVectors(f)
	f.Add(v["answer.frame"])
	f.Add(v["call.frame"][:4])
	f.Add(bytes.Repeat([]byte{frameEscape, escapedEnd}, 300))
	f.Fuzz(func(t *testing.T, noise []byte) {
		got := deframe(append(slices.Clone(noise), v["answer.frame"]...), 7)
		if len(got) == 0 || got[len(got)-1] != string(v["answer"]) {
			t.Errorf("the frame was lost: %q", got)
		}
		if slices.ContainsFunc(got, func(packet string) bool { return len(packet) > MaxPacket }) {
			t.Errorf("a packet is too large: %q", got)
		}
	})
}
