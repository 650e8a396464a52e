package osdp

import (
	"bytes"
	"errors"
	"reflect"
	"testing"
)

func eachRecorded(f *testing.F, add func(recorded)) {
	for name := range captures() {
		for _, r := range readCapture(f, name) {
			add(r)
		}
	}
}

func FuzzDecode(f *testing.F) {
	eachRecorded(f, func(r recorded) { f.Add(r.wire) })
	f.Fuzz(func(t *testing.T, buf []byte) {
		frame, n, err := Decode(buf)
		switch {
		case errors.Is(err, ErrShort):
			if len(buf)-n >= maxFrame {
				t.Fatalf("still waiting with %d bytes", len(buf)-n)
			}
		case n < 1 || n > len(buf):
			t.Fatalf("consumed %d of %d bytes", n, len(buf))
		case err == nil && !bytes.HasSuffix(buf[:n], frame.Append(nil)[1:]):
			t.Fatalf("%X was read as %+v", buf, frame)
		}
	})
}

func stable[P payload](t *testing.T, parse func([]byte) (P, error), data []byte) {
	t.Helper()
	first, err := parse(data)
	if err != nil {
		return
	}
	once := first.Message()
	if second, err := parse(once.Data); err != nil || !reflect.DeepEqual(second.Message(), once) {
		t.Errorf("%+v became %+v, %v", first, second, err)
	}
}

func FuzzPayloads(f *testing.F) {
	eachRecorded(f, func(r recorded) { f.Add(r.data) })
	f.Fuzz(func(t *testing.T, data []byte) {
		stable(t, ParseOutput, data)
		stable(t, ParseLED, data)
		stable(t, ParseBuzzer, data)
		stable(t, ParseLine, data)
		stable(t, ParseCard, data)
		stable(t, ParseKeys, data)
		stable(t, ParseIdentity, data)
		stable(t, ParseCapabilities, data)
	})
}

// FuzzSession gives both ends, at each stage, a frame made without the key.
func FuzzSession(f *testing.F) {
	eachRecorded(f, func(r recorded) { f.Add(r.frame.Security, byte(r.frame.Code), r.frame.Data) })
	f.Fuzz(func(t *testing.T, security []byte, code byte, data []byte) {
		for _, at := range []stage{challenged, confirming, secure} {
			p := newPair(t)
			p.reach(at, Message{Code: CmdPoll})
			forged := Frame{Sequence: p.c.sequence, Security: security, Message: Message{Code(code), data}}
			p.deliver(forged)
			if harmless := len(security) == 0 && (forged.Code == CmdIdentify || forged.Code == CmdCapabilities); p.carriedOut > 0 && !harmless {
				t.Fatalf("the reader carried out %+v", forged)
			}
			forged.Reply = true
			if _, err := p.c.Receive(forged); err == nil {
				t.Fatalf("the panel accepted %+v", forged)
			}
		}
	})
}
