package protocol

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"
)

// vectors are the named values of the specification.
type vectors map[string][]byte

func readVectors(t testing.TB) vectors {
	t.Helper()
	page, err := os.ReadFile("../docs/firmware-protocol.md")
	if err != nil {
		t.Fatal(err)
	}
	v := vectors{}
	for _, block := range regexp.MustCompile("(?s)```vectors\r?\n(.*?)```").FindAllSubmatch(page, -1) {
		var name string
		for line := range strings.Lines(string(block[1])) {
			line, _, _ = strings.Cut(line, "#")
			fields := strings.Fields(line)
			if len(fields) == 2 {
				name = fields[0]
			}
			value, err := hex.DecodeString(fields[len(fields)-1])
			if err != nil {
				t.Fatalf("vector %s: %v", name, err)
			}
			v[name] = append(v[name], value...)
		}
	}
	return v
}

func (v vectors) check(t *testing.T, name string, got []byte) {
	t.Helper()
	if len(got) == 0 || !bytes.Equal(got, v[name]) {
		t.Fatalf("%s is %x, and the specification has %x", name, got, v[name])
	}
}

func specifiedMessages() map[string]Message {
	return map[string]Message{
		"heartbeat":     Heartbeat{},
		"query":         Query{},
		"unlock":        Unlock{Output: 2, For: 5 * time.Second},
		"relock":        Relock{Output: 2},
		"signal":        SignalDenied,
		"light":         Light{Slots: []int{1, 3, 10}, For: 10 * time.Second},
		"show":          Show{Text: "Tür 2", For: 3 * time.Second},
		"hello":         Hello{Outputs: 2, Inputs: 1, Slots: 2, Features: 2*FeatureTags - 1, Firmware: "box 1.0"},
		"ack":           Ack{Counter: 1},
		"badge-wiegand": Badge{Bits: 26, Data: []byte{0xBD, 0xD9, 0x37, 0x40}},
		"badge-uid":     Badge{Data: []byte{0x04, 0xAF, 0x68, 0xDA, 0xC8, 0x5A, 0x80}},
		"keys":          Keys("12#"),
		"input":         Input{Number: 1, Active: true},
		"slot-tag":      Slot{Number: 1, Present: true, Tag: []byte{0x0A, 0x1B, 0x2C, 0x3D}},
		"slot-empty":    Slot{Number: 2, Open: true},
		"tamper":        Tamper{},
	}
}

func TestMessagesMatchTheSpecification(t *testing.T) {
	v := readVectors(t)
	for name, message := range specifiedMessages() {
		t.Run(name, func(t *testing.T) {
			direction := v[name][0] & fromDevice
			v.check(t, name, must(marshal(message, direction)))
			if got, err := parseMessages(v[name], direction); !reflect.DeepEqual(got, []Message{message}) {
				t.Errorf("parsed %+v, %v; want %+v", got, err, message)
			}
		})
	}
}

func TestKeysMatchTheSpecification(t *testing.T) {
	v := readVectors(t)
	key := secret(v["K"])
	v.check(t, "answer-key", key.derive(nil, answerLabel))
	keys := key.derive(append(v["G"], v["D"]...), sessionLabel)
	v.check(t, "command-key", keys[:16])
	v.check(t, "report-key", keys[16:])
}

// specifiedEnds returns both ends as they are before the specification's call.
func specifiedEnds(v vectors) (*Gateway, *Device) {
	g, d := NewGateway([16]byte(v["K"])), NewDevice([16]byte(v["K"]))
	g.newNonce, d.next = func() nonce { return nonce(v["G"]) }, nonce(v["D"])
	return g, d
}

func TestSessionMatchesTheSpecification(t *testing.T) {
	const ms, wrap = time.Millisecond, 1 << 32
	v, m := readVectors(t), specifiedMessages()
	g, d := specifiedEnds(v)
	opens := func(e end, now time.Duration, name string, want ...Message) {
		t.Helper()
		if got, err := e.Open(now, v[name]); err != nil || !reflect.DeepEqual(got.Messages, want) {
			t.Fatalf("%s opens as %+v, %v; want %+v", name, got.Messages, err, want)
		}
	}

	v.check(t, "call", g.Call())
	v.check(t, "answer", must(d.Open(4294967000*ms, v["call"])).Reply)
	v.check(t, "accept", must(g.Open(1020*ms, v["answer"])).Reply)
	opens(d, 4294967020*ms, "accept", Query{})
	state := []Message{m["hello"], m["input"], m["slot-tag"], m["slot-empty"], m["tamper"], Ack{}}
	v.check(t, "state", must(d.Seal(4294967020*ms, state...))[0])
	opens(g, 1040*ms, "state", state...)

	v.check(t, "tap", must(d.Seal((wrap+224)*ms, m["badge-wiegand"]))[0])
	checkDeadline(t, *g.session, v["tap"], 3520*ms)
	opens(g, 1540*ms, "tap", m["badge-wiegand"])

	open, _, _ := g.Seal(1545*ms, 1500*ms, m["unlock"])
	v.check(t, "open", open)
	checkDeadline(t, *d.session, open, (wrap+1729)*ms)
	opens(d, (wrap+249)*ms, "open", m["unlock"])
	v.check(t, "opened", must(d.Seal((wrap+249)*ms, m["ack"]))[0])
	opens(g, 1565*ms, "opened", m["ack"])
}

func checkDeadline(t *testing.T, s session, packet []byte, last time.Duration) {
	t.Helper()
	if _, err := s.open(last+time.Millisecond, packet, headerSize); !errors.Is(err, ErrLate) {
		t.Errorf("just after the deadline: %v, want it late", err)
	}
	if _, err := s.open(last, packet, headerSize); err != nil {
		t.Errorf("at the deadline: %v", err)
	}
}

func TestPlaintextsAndFramesMatchTheSpecification(t *testing.T) {
	v := readVectors(t)
	for name, key := range map[string]string{
		"accept": "command-key", "open": "command-key", "state": "report-key", "tap": "report-key", "opened": "report-key",
	} {
		at := len(v[name]) - len(v[name+".plain"]) - tagSize
		header := v[name][:at]
		iv := append(make([]byte, 8), header[at-counterSize:]...)
		v.check(t, name+".plain", must(newGCM(v[key]).Open(nil, iv, v[name][at:], header)))
	}
	for _, name := range []string{"call", "answer"} {
		v.check(t, name+".frame", AppendFrame(nil, v[name]))
	}
}
