package osdp

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"
)

type payload interface{ Message() Message }

// recordedAs checks a payload against its bytes, both ways.
func recordedAs[P payload](t *testing.T, want P, parse func([]byte) (P, error), code Code, digits string) {
	t.Helper()
	data := unhex(t, digits)
	if m := want.Message(); m.Code != code || !slices.Equal(m.Data, data) {
		t.Errorf("%+v is sent as %X, want %X %s", want, m, code, digits)
	}
	if got, err := parse(data); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%s is read as %+v, %v; want %+v", digits, got, err, want)
	}
	if _, err := parse(data[:len(data)-1]); !errors.Is(err, ErrPayload) {
		t.Errorf("%s without its last byte: error = %v, want ErrPayload", digits, err)
	}
}

func TestPayloadsMatchTheRecordedBytes(t *testing.T) {
	recordedAs(t, Output{0, Pulse, 5 * time.Second}, ParseOutput, 0x68, "00053200")
	recordedAs(t, LED{Temporary: Pattern{On: 5 * Tick, OnColour: Green}, For: 3 * time.Second, Permanent: Pattern{Tick, 0, Red, Red}},
		ParseLED, 0x69, "000002050002001E000101000101")
	recordedAs(t, Buzzer{0, 2 * Tick, Tick, 3}, ParseBuzzer, 0x6A, "0002020103")
	recordedAs(t, Card{0, 1, 26, unhex(t, "BDD93740")}, ParseCard, 0x50, "00011A00BDD93740")
	recordedAs(t, Keys{0, "1234#"}, ParseKeys, 0x53, "0005313233340D")
	recordedAs(t, Identity{[3]byte{10, 11, 12}, 1, 2, 0x12345678, [3]byte{1, 2, 3}}, ParseIdentity, 0x45, "0A0B0C010278563412010203")
	recordedAs(t, Capabilities{{FunctionInputs, 1, 2}, {FunctionOutputs, 3, 2}, {16, 2, 0}}, ParseCapabilities, 0x46, "010102020302100200")
}

func TestPayloadsThatTheRecordingsLack(t *testing.T) {
	recordedAs(t, Line{5, 115200}, ParseLine, 0x6E, "0500C20100")
	recordedAs(t, Keys{1, "*"}, ParseKeys, 0x53, "01017F")
	recordedAs(t, Buzzer{}, ParseBuzzer, 0x6A, "0001000000")
	recordedAs(t, LED{Permanent: Pattern{On: Tick, OnColour: Blue}}, ParseLED, 0x69, "0000 00000000000000 0101000400")
	if keys, err := ParseKeys([]byte("\x00\x02*#")); err != nil || keys.Typed != "*#" {
		t.Errorf("star and hash in ASCII are read as %q, %v", keys.Typed, err)
	}
}

func TestAPulseAlwaysEnds(t *testing.T) {
	for asked, want := range map[time.Duration]time.Duration{
		-time.Second: Tick, 0: Tick, 101 * time.Millisecond: 2 * Tick, maxTime + Tick: maxTime, 1<<63 - 1: maxTime,
	} {
		if got, err := ParseOutput(Output{Action: Pulse, For: asked}.Message().Data); err != nil || got.For != want {
			t.Errorf("a pulse of %v is sent as %v, %v; want %v", asked, got.For, err, want)
		}
	}
}

func TestWeakKeys(t *testing.T) {
	for name, digits := range map[string]string{
		"the default key":   "303132333435363738393A3B3C3D3E3F",
		"zeros":             "00000000000000000000000000000000",
		"one repeated byte": "ABABABABABABABABABABABABABABABAB",
		"a rising run":      "F8F9FAFBFCFDFEFF0001020304050607",
		"a falling run":     "0F0E0D0C0B0A09080706050403020100",
		"a run in steps":    "00112233445566778899AABBCCDDEEFF",
		"a repeated word":   "DEADBEEFDEADBEEFDEADBEEFDEADBEEF",
		"the test key":      captureKey,
	} {
		if !Key(unhex(t, digits)).Weak() {
			t.Errorf("%s is not found weak", name)
		}
	}
	if a, b := NewKey(), NewKey(); a == b || a.Weak() {
		t.Error("new keys are equal or weak")
	}
}

func TestAKeyIsNeverPrinted(t *testing.T) {
	key := NewKey()
	if got := fmt.Sprintf("%v %x %d", key, &key, []Key{key}); got != "[secret] [secret] [[secret]]" {
		t.Errorf("printed %s", got)
	}
}
