// Package codectest holds what the tests of the serial codecs share.
package codectest

import (
	"encoding/hex"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
)

// Bytes reads hex as data sheets print it: "02 00 30".
func Bytes(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// Decode returns the messages in a stream, and requires that they are the same
// whether it arrives whole or a byte at a time. It also returns the errors of
// the former.
func Decode[M any](t testing.TB, parse framing.Parser[M], stream []byte) ([]M, []error) {
	t.Helper()
	whole, errs := decode(t, parse, stream, len(stream)+1)
	if split, _ := decode(t, parse, stream, 1); !reflect.DeepEqual(whole, split) {
		t.Fatalf("% X holds %v, but a byte at a time it holds %v", stream, whole, split)
	}
	return whole, errs
}

// Expect requires a stream to hold exactly these messages.
func Expect[M any](t testing.TB, parse framing.Parser[M], stream []byte, want ...M) {
	t.Helper()
	if got, errs := Decode(t, parse, stream); !reflect.DeepEqual(got, want) {
		t.Errorf("% X holds %+v with errors %v, want %+v", stream, got, errs, want)
	}
}

// ExpectChecked requires that no frame is read once any one bit of it is flipped,
// or that it then still means the same.
func ExpectChecked[M any](t testing.TB, parse framing.Parser[M], frame []byte) {
	t.Helper()
	sound, _ := Decode(t, parse, frame)
	for bit := range 8 * len(frame) {
		damaged := slices.Clone(frame)
		damaged[bit/8] ^= 1 << (bit % 8)
		if got, _ := Decode(t, parse, damaged); got != nil && !reflect.DeepEqual(got, sound) {
			t.Errorf("the damaged frame % X was read as %+v", damaged, got)
		}
	}
}

func decode[M any](t testing.TB, parse framing.Parser[M], stream []byte, size int) (messages []M, errs []error) {
	decoder := framing.NewDecoder(func(buf []byte) (M, int, error) {
		m, n, err := parse(buf)
		if n == 0 && err == nil && len(buf) > 64 {
			t.Fatalf("the parser still waits after %d bytes", len(buf))
		}
		return m, n, err
	})
	for piece := range slices.Chunk(stream, size) {
		for m, err := range decoder.Decode(piece) {
			if err != nil {
				errs = append(errs, err)
			} else {
				messages = append(messages, m)
			}
		}
	}
	return messages, errs
}
