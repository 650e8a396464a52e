package osdp

import (
	"bytes"
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const captureKey = "A1523C07D49E6B18F0257AC3993E84D6"

// recorded is one line of a capture, with what libosdp said that it means.
type recorded struct {
	wire, data, mac []byte
	frame           Frame
	note            string
}

func unhex(tb testing.TB, digits string) []byte {
	tb.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	if err != nil {
		tb.Fatal(err)
	}
	return b
}

// captures gives each recording and the number of frames in it.
func captures() map[string]int {
	return map[string]int{"a-plain": 30, "b-secure": 38, "c-install": 24, "d-secure-lost-reply": 18}
}

func readCapture(tb testing.TB, name string) []recorded {
	tb.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name+".txt"))
	if err != nil {
		tb.Fatal(err)
	}
	var lines []recorded
	for line := range strings.Lines(string(text)) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		fields := strings.Fields(line)
		r := recorded{wire: unhex(tb, fields[1]), note: line}
		for _, field := range fields {
			if digits, ok := strings.CutPrefix(field, "data="); ok {
				r.data = unhex(tb, digits)
			} else if digits, ok := strings.CutPrefix(field, "mac="); ok {
				r.mac = unhex(tb, digits)
			}
		}
		var n int
		if r.frame, n, err = Decode(r.wire); err != nil || n != len(r.wire) || r.frame.Reply != (fields[0] == "PD>CP") {
			tb.Fatalf("Decode = %+v, %d, %v in %s", r.frame, n, err, line)
		}
		lines = append(lines, r)
	}
	if len(lines) != captures()[name] {
		tb.Fatalf("%s has %d frames, want %d", name, len(lines), captures()[name])
	}
	return lines
}

func (r recorded) message() Message { return Message{r.frame.Code, r.data} }

func (r recorded) says(text string) bool { return strings.Contains(r.note, text) }

func TestTheControllerSendsAndUnderstandsEveryRecordedFrame(t *testing.T) {
	for name := range captures() {
		t.Run(name, func(t *testing.T) {
			c := &Controller{Address: 1}
			lines := readCapture(t, name)
			for i, r := range lines {
				switch {
				case !r.frame.Reply:
					playCommand(t, c, r)
				case i+1 < len(lines) && !r.says("repeat") && lines[i+1].says("repeat"):
					continue // this reply was lost on the way
				default:
					playReply(t, c, r)
				}
				if r.mac != nil && !bytes.Equal(c.session.chain[:], r.mac) {
					t.Fatalf("MAC %X in %s", c.session.chain, r.note)
				}
			}
		})
	}
}

func playCommand(t *testing.T, c *Controller, r recorded) {
	t.Helper()
	switch {
	case r.frame.Code == CmdChallenge:
		key := Key(unhex(t, captureKey))
		if r.says("SCBK-D") {
			key = DefaultKey()
		}
		c.Restart()
		// libosdp falls back to the default key without restarting the sequence.
		c.nonce, c.sequence = [nonceSize]byte(r.data), r.frame.Sequence
		c.challenge(key)
	case c.Pending() == nil:
		if err := c.Send(r.message()); err != nil {
			t.Fatalf("%v in %s", err, r.note)
		}
	}
	if !bytes.Equal(c.Pending(), r.wire) {
		t.Fatalf("sent %X in place of %s", c.Pending(), r.note)
	}
}

func playReply(t *testing.T, c *Controller, r recorded) {
	t.Helper()
	m, err := c.Receive(r.frame)
	if r.says("INVALID") {
		if !errors.Is(err, ErrWrongKey) {
			t.Fatalf("error = %v, want ErrWrongKey in %s", err, r.note)
		}
	} else if err != nil || m.Code != r.frame.Code || !bytes.Equal(m.Data, r.data) {
		t.Fatalf("Receive = %X, %v in %s", m, err, r.note)
	}
}

func TestThePeripheralUnderstandsAndAnswersEveryRecordedFrame(t *testing.T) {
	keys := map[string]*Key{"a-plain": nil, "c-install": {}}
	for name := range captures() {
		t.Run(name, func(t *testing.T) {
			key, special := keys[name]
			if !special {
				key = new(Key(unhex(t, captureKey)))
			}
			p := &Peripheral{Address: 1, Key: key, Install: name == "c-install", ID: [8]byte(unhex(t, "0A0B010078563412"))}
			lines := readCapture(t, name)
			for i := 0; i < len(lines); i += 2 {
				playExchange(t, p, lines[i], lines[i+1])
			}
		})
	}
}

func playExchange(t *testing.T, p *Peripheral, command, reply recorded) {
	t.Helper()
	if reply.frame.Code == ReplyCryptogram {
		p.nonce = reply.data[8:16]
	}
	got, _ := p.Answer(command.frame, func(m Message) Message {
		if command.says("repeat") || m.Code != command.frame.Code || !bytes.Equal(m.Data, command.data) {
			t.Fatalf("carried out %X for %s", m, command.note)
		}
		return reply.message()
	})
	// Where libosdp leaves a status report unencrypted, do so too, to stay on its chain.
	if reply.says("SCS_15") {
		p.session.chain, got.Message = block(command.mac), reply.message()
		got = p.session.sign(got, blockCommand)
	}
	if wire := got.Append(nil); !bytes.Equal(wire, reply.wire) {
		t.Fatalf("answered %X in place of %s", wire, reply.note)
	}
}

func TestTheHandshakeGivesThePublishedValues(t *testing.T) {
	a, b := unhex(t, "B0B1B2B3B4B5B6B7"), unhex(t, "A0A1A2A3A4A5A6A7")
	s := newSession(DefaultKey(), a)
	s.begin(s.cryptogram(b, a))
	for want, got := range map[string]block{
		"FDE5D2F428EC16312471EA3C02BD7796": s.cryptogram(a, b),
		"26D3356E07762D262801FC8E6665A891": s.cryptogram(b, a),
		"B2A30057EB98BA2229EC1F875662B524": s.chain,
	} {
		if got != block(unhex(t, want)) {
			t.Errorf("got %X, want %s", got, want)
		}
	}
}
