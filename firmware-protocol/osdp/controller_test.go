package osdp

import (
	"errors"
	"slices"
	"testing"
)

// pair is the two ends of one conversation.
type pair struct {
	tb  testing.TB
	key Key
	c   Controller
	p   Peripheral
	// carriedOut counts the commands that the reader has acted on.
	carriedOut int
}

func newPair(tb testing.TB) *pair {
	key := NewKey()
	return &pair{tb: tb, key: key, p: Peripheral{Key: &key}}
}

func (p *pair) pending() Frame {
	p.tb.Helper()
	f, _, err := Decode(p.c.Pending())
	if err != nil {
		p.tb.Fatal(err)
	}
	return f
}

func (p *pair) deliver(command Frame) Frame {
	reply, _ := p.p.Answer(command, func(Message) Message {
		p.carriedOut++
		return Card{Bits: 8, Data: []byte{7}}.Message()
	})
	return reply
}

func (p *pair) exchange() {
	p.tb.Helper()
	if _, err := p.c.Receive(p.deliver(p.pending())); err != nil {
		p.tb.Fatal(err)
	}
}

// reach leaves a command open at one stage of the conversation.
func (p *pair) reach(s stage, m Message) {
	p.tb.Helper()
	p.c.Challenge(p.key)
	for p.c.stage != s {
		p.exchange()
	}
	if s == secure {
		if err := p.c.Send(m); err != nil {
			p.tb.Fatal(err)
		}
	}
}

// A change turns the reader's true reply into another frame.
type change func(p *pair, f Frame) Frame

func plainly(m Message) change {
	return func(_ *pair, f Frame) Frame { return Frame{Reply: true, Sequence: f.Sequence, Message: m} }
}

func plainlyAt(sequence byte, m Message) change {
	return func(*pair, Frame) Frame { return Frame{Reply: true, Sequence: sequence, Message: m} }
}

func edited(edit func(*Frame)) change {
	return func(_ *pair, f Frame) Frame {
		f.Data, f.Security = slices.Clone(f.Data), slices.Clone(f.Security)
		edit(&f)
		return f
	}
}

// signed gives m a valid MAC and no encryption, under any type of block.
func signed(kind byte, m Message) change {
	return func(p *pair, f Frame) Frame {
		s := *p.c.session
		f.Message = m
		return s.sign(f, kind)
	}
}

func sealed(m Message) change {
	return func(p *pair, f Frame) Frame {
		s := *p.c.session
		f.Message = m
		return s.seal(f)
	}
}

func TestWhatAControllerMakesOfAReply(t *testing.T) {
	card, ack, busy := Card{Bits: 8, Data: []byte{7}}.Message(), Message{Code: ReplyAck}, Message{Code: ReplyBusy}
	tests := []struct {
		name   string
		at     stage
		change change
		want   error
	}{
		{"an adapter's echo", secure, func(p *pair, _ Frame) Frame { return p.pending() }, ErrStray},
		{"another reader's reply", secure, edited(func(f *Frame) { f.Address++ }), ErrStray},
		{"a late reply to the command before", secure, edited(func(f *Frame) { f.Sequence-- }), ErrStray},
		{"BUSY, plain and at sequence 0, in a session", secure, plainlyAt(0, busy), ErrBusy},
		{"BUSY to a challenge", challenged, plainlyAt(0, busy), ErrBusy},
		{"BUSY to the cryptogram", confirming, plainlyAt(0, busy), ErrBusy},
		{"NAK 1 in a session", secure, plainly(RefusedCheck.Message()), ErrDamaged},

		{"an encrypted NAK with extra bytes", secure, sealed(Message{ReplyNak, []byte{9, 1, 2}}), RefusedRecord},
		{"a status report that is signed but not encrypted", secure, signed(blockCommand, Message{ReplyInputStatus, []byte{1}}), nil},
		{"an empty block of the encrypted type", secure, signed(blockEncryptedReply, ack), nil},

		{"NAK 4 with the number that the reader expected", secure, plainlyAt(1, RefusedSequence.Message()), ErrRestart},
		{"a NAK at sequence 0", secure, plainlyAt(0, RefusedRecord.Message()), ErrRestart},
		{"any reply at sequence 0", secure, plainlyAt(0, ack), ErrRestart},
		{"a plain NAK 6", secure, plainly(RefusedWithoutSession.Message()), ErrRestart},
		{"an encrypted NAK 6", secure, sealed(RefusedWithoutSession.Message()), ErrRestart},
		{"any other plain NAK in a session", secure, plainly(Message{Code: ReplyNak}), ErrRestart},

		{"a plain card in a session", secure, plainly(card), ErrUntrusted},
		{"a plain ACK in a session", secure, plainly(ack), ErrUntrusted},
		{"a wrong MAC", secure, edited(func(f *Frame) { f.Data[len(f.Data)-1] ^= 1 }), ErrUntrusted},
		{"altered data", secure, edited(func(f *Frame) { f.Data[0] ^= 1 }), ErrUntrusted},
		{"an altered code", secure, edited(func(f *Frame) { f.Code = ReplyKeys }), ErrUntrusted},
		{"an altered spare control bit", secure, edited(func(f *Frame) { f.spare = 0x80 }), ErrUntrusted},
		{"a card that is signed but not encrypted", secure, signed(blockReply, card), ErrUntrusted},
		{"keys that are signed but not encrypted", secure, signed(blockCommand, Keys{Typed: "1"}.Message()), ErrUntrusted},
		{"encrypted data that is no whole block", secure, signed(blockEncryptedReply, card), ErrUntrusted},
		{"the handshake's last reply in mid-session", secure, edited(func(f *Frame) {
			f.Security, f.Message = []byte{blockFirstMAC, accepted}, Message{ReplyFirstMAC, make([]byte, 16)}
		}), ErrUntrusted},
		{"the handshake's first reply in mid-session", secure, edited(func(f *Frame) {
			f.Security, f.Message = []byte{blockClientCryptogram, 1}, Message{ReplyCryptogram, make([]byte, 32)}
		}), ErrUntrusted},

		{"a cryptogram under another key", challenged, edited(func(f *Frame) { f.Data[31] ^= 1 }), ErrWrongKey},
		{"a cryptogram marked as under the default key", challenged, edited(func(f *Frame) { f.Security[1] = 0 }), ErrHandshake},
		{"a short cryptogram", challenged, edited(func(f *Frame) { f.Data = f.Data[:31] }), ErrHandshake},
		{"a card in answer to a challenge", challenged, plainly(card), ErrHandshake},
		{"a refused challenge", challenged, plainly(RefusedWithoutSession.Message()), ErrHandshake},
		{"a refused cryptogram", confirming, plainly(RefusedSecurityBlock.Message()), ErrHandshake},
		{"a failure status at the end of the handshake", confirming, edited(func(f *Frame) { f.Security[1] = 0xFF }), ErrHandshake},
		{"a wrong first MAC", confirming, edited(func(f *Frame) { f.Data[0] ^= 1 }), ErrHandshake},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			p := newPair(t)
			p.reach(tt.at, Message{Code: CmdPoll})
			sent := slices.Clone(p.c.Pending())
			if _, err := p.c.Receive(tt.change(p, p.deliver(p.pending()))); !errors.Is(err, tt.want) {
				t.Fatalf("error = %v, want %v", err, tt.want)
			}
			checkWhatFollows(t, p, tt.want, sent)
		})
	}
}

func checkWhatFollows(t *testing.T, p *pair, err error, sent []byte) {
	t.Helper()
	next := p.c.Send(Message{Code: CmdPoll})
	switch {
	case slices.Contains([]error{ErrStray, ErrBusy, ErrDamaged}, err):
		if !errors.Is(next, ErrNotReady) || !slices.Equal(p.c.Pending(), sent) {
			t.Fatal("the open command has changed")
		}
		if p.exchange(); p.carriedOut > 1 {
			t.Error("the repeated command was carried out twice")
		}
	case err == nil || errors.As(err, new(Refusal)):
		if next != nil || !p.c.Secure() {
			t.Errorf("the session did not go on: %v", next)
		}
	default:
		if !errors.Is(next, ErrNotReady) || p.c.Secure() || p.c.Pending() != nil {
			t.Fatal("the conversation went on")
		}
		if p.c.Challenge(p.key); p.pending().Sequence != 0 || slices.Equal(p.c.Pending(), sent) {
			t.Error("the next handshake is not a fresh one at sequence 0")
		}
	}
}

func TestARecordedFrameIsWorthNothingLater(t *testing.T) {
	later := map[string]func(*pair){
		"when its sequence number comes round": func(p *pair) {
			for range 3 {
				p.exchange()
				_ = p.c.Send(Output{Action: Pulse}.Message())
			}
		},
		"in the next session": func(p *pair) { p.reach(secure, Output{Action: Pulse}.Message()) },
	}
	for name, wait := range later {
		t.Run(name, func(t *testing.T) {
			p := newPair(t)
			p.reach(secure, Output{Action: Pulse}.Message())
			command := p.pending()
			reply := p.deliver(command)
			wait(p)
			before := p.carriedOut
			if answer := p.deliver(command); answer.Code != ReplyNak || p.carriedOut != before {
				t.Errorf("the reader answered the unlock with %+v", answer)
			}
			if _, err := p.c.Receive(reply); !errors.Is(err, ErrUntrusted) {
				t.Errorf("the card gave %v, want ErrUntrusted", err)
			}
		})
	}
}

func TestAPlainAckToANewKeyEndsTheSession(t *testing.T) {
	p, key := newPair(t), NewKey()
	p.reach(secure, key.Message())
	m, err := p.c.Receive(plainly(Message{Code: ReplyAck})(p, p.deliver(p.pending())))
	if err != nil || m.Code != ReplyAck || p.c.Secure() || *p.p.Key != key {
		t.Errorf("Receive = %v, %v; secure: %t", m, err, p.c.Secure())
	}
}

func TestAKeyIsNeitherSentNorTakenInPlainText(t *testing.T) {
	var p pair
	if err := p.c.Send(NewKey().Message()); !errors.Is(err, ErrNotReady) {
		t.Errorf("Send = %v, want ErrNotReady", err)
	}
	if reply := p.deliver(Frame{Message: NewKey().Message()}); reply.Code != ReplyNak || p.p.Key != nil || p.carriedOut != 0 {
		t.Errorf("the reader answered %+v", reply)
	}
}

func TestAReaderWithAKeyActsOnlyInASession(t *testing.T) {
	unlock := Output{Action: Pulse}.Message()
	for name, commands := range map[string][]Frame{
		"a plain unlock":              {{Message: unlock}},
		"the default key":             {{Security: []byte{blockChallenge, 0}, Message: Message{CmdChallenge, make([]byte, 8)}}},
		"a cryptogram unasked":        {{Security: []byte{blockServerCryptogram, 1}, Message: Message{CmdCryptogram, make([]byte, 16)}}},
		"a command out of sequence":   {{Sequence: 2, Message: Message{Code: CmdIdentify}}},
		"an unlock without a session": {{Security: []byte{blockEncryptedCommand}, Message: unlock}},
		"a wrong cryptogram": {
			{Security: []byte{blockChallenge, 1}, Message: Message{CmdChallenge, make([]byte, 8)}},
			{Sequence: 1, Security: []byte{blockServerCryptogram, 1}, Message: Message{CmdCryptogram, make([]byte, 16)}},
		},
	} {
		p := newPair(t)
		var reply Frame
		for _, command := range commands {
			reply = p.deliver(command)
		}
		if reply.Code != ReplyNak || p.carriedOut != 0 {
			t.Errorf("%s was answered with %+v", name, reply)
		}
	}
}
