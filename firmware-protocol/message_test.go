package protocol

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestAMessageOutsideItsLimitsIsNotSealed(t *testing.T) {
	l := connected()
	for name, m := range map[string]Message{
		"output 0":                        Unlock{For: time.Second},
		"an output that would wrap to 1":  Unlock{Output: 257, For: time.Second},
		"an unlock for no time":           Unlock{Output: 1},
		"an unlock for more than a day":   Unlock{Output: 1, For: 25 * time.Hour},
		"a light at slot 0":               Light{Slots: []int{0}},
		"too much text":                   Show{Text: strings.Repeat("x", MaxText+1)},
		"text with an escape sequence":    Show{Text: "\x1b[2J"},
		"text that is not UTF-8":          Show{Text: "\xff"},
		"a letter on the keypad":          Keys("1A2"),
		"bits that do not fill the bytes": Badge{Bits: 26, Data: []byte{1, 2, 3}},
		"a tag in an empty slot":          Slot{Number: 1, Tag: []byte{1}},
		"an unknown message":              Unknown{Type: 0x70},
		"nothing":                         nil,
	} {
		_, _, commandErr := l.g.Seal(l.now, MaxLife, m)
		_, reportErr := l.d.Seal(l.deviceNow(), m)
		if !errors.Is(commandErr, ErrMalformed) || !errors.Is(reportErr, ErrMalformed) {
			t.Errorf("%s: got %v and %v, want both ends to refuse", name, commandErr, reportErr)
		}
	}
}

func TestParsingABody(t *testing.T) {
	for _, c := range []struct {
		name, body string
		direction  byte
		want       []Message // nil if malformed
	}{
		{"a later report is skipped", "\xF0\x02ab\x87\x01\x01", fromDevice, []Message{Unknown{Type: 0xF0}, Tamper{Active: true}}},
		{"a later command is named", "\x70\x00", 0, []Message{Unknown{Type: 0x70}}},
		{"unused bits are ignored", "\x86\x02\x01\xF2", fromDevice, []Message{Slot{Number: 1, Present: true}}},
		{"no command", "", 0, nil},
		{"two commands", "\x01\x00\x01\x00", 0, nil},
		{"a command from a device", "\x01\x00", fromDevice, nil},
		{"a value cut short", "\x85\x02\x01", fromDevice, nil},
		{"an unlock with a byte too many", "\x03\x06\x01\x00\x00\x00\x01\x00", 0, nil},
		{"an unlock of output 0", "\x03\x05\x00\x00\x00\x00\x01", 0, nil},
		{"a firmware name with a control character", "\x81\x06\x00\x00\x00\x00\x00\x1b", fromDevice, nil},
	} {
		if got, err := parseMessages([]byte(c.body), c.direction); !reflect.DeepEqual(got, c.want) || (err != nil) != (c.want == nil) {
			t.Errorf("%s: got %+v, %v; want %+v", c.name, got, err, c.want)
		}
	}
}

// FuzzMessages reaches the parser behind the seal, as faulty firmware can.
func FuzzMessages(f *testing.F) {
	v := readVectors(f)
	for name := range specifiedMessages() {
		f.Add(v[name])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, direction := range []byte{0, fromDevice} {
			messages, _ := parseMessages(body, direction)
			for _, m := range messages {
				if _, unknown := m.(Unknown); unknown {
					continue
				}
				again, err := parseMessages(must(marshal(m, direction)), direction)
				if !reflect.DeepEqual(again, []Message{m}) {
					t.Errorf("%+v came back as %+v, %v", m, again, err)
				}
			}
		}
	})
}

// FuzzOpen checks that nothing made without the key is taken, or ends a session.
func FuzzOpen(f *testing.F) {
	v := readVectors(f)
	for _, name := range []string{"call", "answer", "accept", "state", "open"} {
		f.Add(v[name])
	}
	f.Fuzz(func(t *testing.T, packet []byte) {
		l := connected()
		l.checkIgnored(t, packet)
		l.checkWorks(t)
	})
}
