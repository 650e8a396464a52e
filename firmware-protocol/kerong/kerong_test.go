package kerong_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/keyward-project/keyward/firmware-protocol/internal/codectest"
	"github.com/keyward-project/keyward/firmware-protocol/kerong"
)

func TestPublishedRequests(t *testing.T) {
	for text, request := range map[string]kerong.Request{
		"02 00 30 03 35": {Board: 0},
		"02 10 30 03 45": {Board: 1},
		"02 00 31 03 36": {Board: 0, Lock: 1},
		"02 0F 31 03 45": {Board: 0, Lock: 16},
		"02 12 31 03 48": {Board: 1, Lock: 3},
	} {
		want := codectest.Bytes(t, text)
		if got, err := request.Encode(); !bytes.Equal(got, want) {
			t.Errorf("%+v is % X, %v; want %s", request, got, err, text)
		}
		codectest.Expect(t, kerong.ParseRequest, want, request)
	}
}

func TestStatus(t *testing.T) {
	frame := codectest.Bytes(t, "02 00 35 FE FF 05 00 03 3C")
	status := kerong.Status{Latched: 0xFFFE, Occupied: 0b101}
	codectest.Expect(t, kerong.ParseStatus, frame, status)
	codectest.ExpectChecked(t, kerong.ParseStatus, frame)

	if got, errs := codectest.Decode(t, kerong.ParseStatus, slices.Concat(codectest.Bytes(t, "02 00 31 03 36"), frame)); len(got) != 1 || errs != nil {
		t.Errorf("behind an echo: %v, %v", got, errs)
	}
	markers := kerong.Status{Board: 9, Latched: 0x0302, Occupied: 0x0203}
	codectest.Expect(t, kerong.ParseStatus, slices.Concat(frame[:5], markers.Encode(), frame), markers, status)
}

func TestNoRequestOpensMoreThanItsOwnLock(t *testing.T) {
	for board := -2; board < 300; board++ {
		for lock := -2; lock < 300; lock++ {
			frame, err := kerong.Request{Board: board, Lock: lock}.Encode()
			if err != nil || lock == 0 && frame[2] == 0x30 {
				continue
			}
			if frame[2] != 0x31 || int(frame[1]>>4) != board || int(frame[1]&15) != lock-1 {
				t.Fatalf("board %d, lock %d is % X", board, lock, frame)
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(codectest.Bytes(f, "02 12 31 03 48 02 00 35 FE FF 05 00 03 3C"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		statuses, _ := codectest.Decode(t, kerong.ParseStatus, stream)
		for _, s := range statuses {
			codectest.Expect(t, kerong.ParseStatus, s.Encode(), s)
		}
		requests, _ := codectest.Decode(t, kerong.ParseRequest, stream)
		for _, r := range requests {
			frame, _ := r.Encode()
			codectest.Expect(t, kerong.ParseRequest, frame, r)
		}
	})
}

func ExampleRequest_Encode() {
	frame, err := kerong.Request{Board: 1, Lock: 3}.Encode()
	fmt.Printf("% X %v\n", frame, err)
	// Output: 02 12 31 03 48 <nil>
}
