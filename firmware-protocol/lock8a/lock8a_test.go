package lock8a_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/keyward-project/keyward/firmware-protocol/internal/codectest"
	"github.com/keyward-project/keyward/firmware-protocol/lock8a"
)

func TestCapturedRequests(t *testing.T) {
	for text, request := range map[string]lock8a.Request{
		"8A 01 01 11 9B": {Kind: lock8a.Open, Board: 1, Channel: 1},
		"80 01 00 33 B2": {Kind: lock8a.Read, Board: 1},
	} {
		want := codectest.Bytes(t, text)
		if got, err := request.Encode(); !bytes.Equal(got, want) {
			t.Errorf("%+v is % X, %v; want %s", request, got, err, text)
		}
		codectest.Expect(t, lock8a.ParseRequest, want, request)
	}
}

func TestCapturedReplies(t *testing.T) {
	for text, want := range map[string][]lock8a.Reply{
		"8A 01 01 00 8A":                {{Kind: lock8a.Open, Board: 1, Channel: 1}},
		"8A 01 01 00 8A 82 01 01 00 82": {{Kind: lock8a.Open, Board: 1, Channel: 1}, {Kind: lock8a.Event, Board: 1, Channel: 1}},
		"80 01 00 00 00 33 B2":          {{Kind: lock8a.Read, Board: 1}},
		"82 01 01 11 93":                {{Kind: lock8a.Event, Board: 1, Channel: 1, Closed: 1}},
		// These two follow from the layout.
		"80 01 80 00 05 33 37": {{Kind: lock8a.Read, Board: 1, Closed: 1<<23 | 1<<2 | 1}},
		"80 01 00 33 B2 33 33": {{Kind: lock8a.Read, Board: 1, Closed: 0x33B2}},
	} {
		bitmap, stream := lock8a.Bitmap{Bytes: 3}, codectest.Bytes(t, text)
		codectest.Expect(t, bitmap.Parse, stream, want...)
		first := bitmap.Encode(want[0])
		if !bytes.HasPrefix(stream, first) {
			t.Errorf("%+v is % X, want %s", want[0], first, text)
		}
		codectest.ExpectChecked(t, bitmap.Parse, first)
	}
	lowFirst := lock8a.Bitmap{Bytes: 3, LowFirst: true}
	codectest.Expect(t, lowFirst.Parse, codectest.Bytes(t, "80 01 80 00 05 33 37"), lock8a.Reply{Kind: lock8a.Read, Board: 1, Closed: 0x050080})
}

func TestNoRequestOpensEveryLock(t *testing.T) {
	for kind := range 256 {
		for channel := -256; channel <= 512; channel++ {
			frame, err := lock8a.Request{Kind: lock8a.Kind(kind), Board: 1, Channel: channel}.Encode()
			if err == nil && frame[0] != 0x80 && (frame[0] != 0x8A || frame[2] == 0 || int(frame[2]) != channel) {
				t.Fatalf("kind %02X, channel %d is % X", kind, channel, frame)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(codectest.Bytes(f, "8A 01 01 11 9B 82 01 01 00 82 80 01 80 00 05 33 37"), byte(3), false)
	f.Fuzz(func(t *testing.T, stream []byte, size byte, lowFirst bool) {
		bitmap := lock8a.Bitmap{Bytes: int(size % 9), LowFirst: lowFirst}
		replies, _ := codectest.Decode(t, bitmap.Parse, stream)
		for _, r := range replies {
			if !bytes.Contains(stream, bitmap.Encode(r)) {
				t.Errorf("%+v was never sent", r)
			}
		}
		codectest.Decode(t, lock8a.ParseRequest, stream)
	})
}

func ExampleRequest_Encode() {
	for _, channel := range []int{1, 0} {
		frame, err := lock8a.Request{Kind: lock8a.Open, Board: 1, Channel: channel}.Encode()
		fmt.Printf("[% X] %v\n", frame, err)
	}
	// Output:
	// [8A 01 01 11 9B] <nil>
	// [] a board has channels 1 to 64, not 0
}
