package osdp

import (
	"errors"
	"reflect"
	"slices"
	"testing"
)

func TestFramesMatchThePublishedBytes(t *testing.T) {
	tests := map[string]Frame{
		"FF 53 01 08 00 04 60 BA 00": {Address: 1, Message: Message{CmdPoll, []byte{}}},
		"FF 53 01 07 00 00 60 45":    {Address: 1, Checksum: true, Message: Message{CmdPoll, []byte{}}},
		"FF 53 81 08 00 04 79 72 A1": {Address: 1, Reply: true, Message: Message{ReplyBusy, []byte{}}},
	}
	for digits, want := range tests {
		wire := unhex(t, digits)
		if got := want.Append(nil); !slices.Equal(got, wire) {
			t.Errorf("Append = % X, want %s", got, digits)
		}
		if got, n, err := Decode(wire); err != nil || n != len(wire) || !reflect.DeepEqual(got, want) {
			t.Errorf("Decode(%s) = %+v, %d, %v", digits, got, n, err)
		}
	}
	if got := appendCheck(nil, []byte("123456789"), false); !slices.Equal(got, []byte{0xCC, 0xE5}) {
		t.Errorf("the CRC's check value is % X, want CC E5", got)
	}
}

func TestAFrameIsFoundAmongOtherBytes(t *testing.T) {
	const ack = "53 81 08 00 06 40 6A 60"
	tests := []struct {
		name, stream string
		want         []error // nil stands for the frame
	}{
		{"without a mark", ack, []error{nil}},
		{"behind many marks", "FF FF FF" + ack, []error{nil}},
		{"two joined", ack + "FF" + ack, []error{nil, nil}},
		{"behind noise", "00 7E" + ack, []error{ErrNoise, nil}},
		{"behind a stray start byte", "53 FF" + ack, []error{ErrNoise, nil}},
		{"behind one with a wrong CRC", "53 81 08 00 06 40 6A 61" + ack, []error{ErrCheck, nil}},
		{"behind one with a wrong checksum", "53 01 07 00 00 60 46" + ack, []error{ErrCheck, nil}},
		{"inside one that was cut short", "53 81 08 00 06" + ack, []error{ErrCheck, nil}},
		{"behind one that claims 1441 bytes", "53 81 A1 05 06" + ack, []error{ErrNoise, nil}},
		{"behind one too short to have a code", "53 81 06 00 00 26" + ack, []error{ErrNoise, nil}},
		{"behind one whose security block overruns it", "53 81 08 00 08 09 16 FD" + ack, []error{ErrNoise, nil}},
		{"behind one whose security block leaves no code", "53 81 08 00 08 02 16 04" + ack, []error{ErrNoise, nil}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			var buf []byte
			var got []error
			for _, b := range unhex(t, tt.stream) {
				for buf = append(buf, b); ; {
					f, n, err := Decode(buf)
					if buf = buf[n:]; errors.Is(err, ErrShort) {
						break
					}
					if err == nil && f.Code != ReplyAck {
						t.Fatalf("found %+v", f)
					}
					// Arriving a byte at a time, one bad stretch is several errors.
					if err == nil || len(got) == 0 {
						got = append(got, err)
					}
				}
			}
			if !slices.Equal(got, tt.want) {
				t.Errorf("got %v, want %v", got, tt.want)
			}
		})
	}
}
