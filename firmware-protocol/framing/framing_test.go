package framing_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/firmware-protocol/framing"
)

// parse reads frames such as <a>, and skips spaces.
func parse(buf []byte) (string, int, error) {
	switch {
	case buf[0] == ' ':
		return "", 0, framing.ErrSkip
	case buf[0] != '<':
		return "", 0, framing.ErrNoise
	case len(buf) < 3:
		return "", 0, nil
	case buf[2] != '>':
		return "", 0, framing.ErrCheck
	}
	return string(buf[1]), 3, nil
}

func ExampleDecoder() {
	decoder := framing.NewDecoder(parse)
	for _, piece := range []string{"noise<a> <", "b><c!", "<d>"} {
		for message, err := range decoder.Decode([]byte(piece)) {
			fmt.Printf("%q %v\n", message, err)
		}
	}
	// Output:
	// "" bytes that form no frame
	// "a" <nil>
	// "b" <nil>
	// "" a frame with a wrong checksum
	// "d" <nil>
}

func TestResetDropsAnUnfinishedFrame(t *testing.T) {
	decoder := framing.NewDecoder(parse)
	for message, err := range decoder.Decode([]byte("<a")) {
		t.Errorf("read %q, %v from half a frame", message, err)
	}
	if !decoder.Reset() || decoder.Reset() {
		t.Error("only the first Reset had something to drop")
	}
	for message, err := range decoder.Decode([]byte(">")) {
		if err == nil {
			t.Errorf("read %q from the other half", message)
		}
	}
}

func TestAFrameThatNeverEndsTakesBoundedMemory(t *testing.T) {
	held := 0
	decoder := framing.NewDecoder(func(buf []byte) (string, int, error) {
		held = len(buf)
		return "", 0, nil
	})
	for _, err := range decoder.Decode(bytes.Repeat([]byte("x"), 10_000)) {
		if err == nil {
			t.Error("read a message")
		}
	}
	if held > framing.MaxFrame {
		t.Errorf("%d bytes are held", held)
	}
}
