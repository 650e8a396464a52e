package osdp

import (
	"crypto/rand"
	"slices"
)

// Peripheral is a reader's end of the conversation: it keeps the sequence,
// repeats its last reply when asked again, and runs Secure Channel.
type Peripheral struct {
	Address byte
	// Key is nil in a reader that has none, which works in plain text. With a
	// key, only ID and CAP are answered outside a session. KEYSET replaces it.
	Key *Key
	// Install has the reader accept the default key, until KEYSET clears it.
	Install bool
	// ID is how the reader names itself in a handshake.
	ID [8]byte

	last    *Frame
	stage   stage
	session *session
	server  block // the cryptogram expected from the panel
	// nonce replaces the random one in tests against recorded conversations.
	nonce []byte
}

// Restart forgets the sequence and the session, as a reboot does.
func (p *Peripheral) Restart() { p.last, p.stage, p.session = nil, plain, nil }

// Answer returns the reply to f, or false if f is not a command for this
// reader. It calls handle once for each new command that is to be carried out.
func (p *Peripheral) Answer(f Frame, handle func(Message) Message) (Frame, bool) {
	if f.Reply || f.Address != p.Address {
		return Frame{}, false
	}
	reply := Frame{Address: f.Address, Reply: true, Sequence: f.Sequence, Checksum: f.Checksum}
	switch {
	case f.Sequence == 0:
		p.Restart()
	case p.last != nil && f.Sequence == p.last.Sequence:
		return *p.last, true
	case p.last == nil || f.Sequence != nextSequence(p.last.Sequence):
		p.Restart()
		reply.Sequence, reply.Message = 0, RefusedSequence.Message()
		return reply, true
	}
	reply = p.answer(f, reply, handle)
	p.last = &reply
	return reply, true
}

func (p *Peripheral) answer(f, reply Frame, handle func(Message) Message) Frame {
	was := p.stage
	p.stage = plain // unless the frame earns more
	switch {
	case len(f.Security) == 0:
		reply.Message = RefusedWithoutSession.Message()
		if f.Code != CmdSetKey && (p.Key == nil || f.Code == CmdIdentify || f.Code == CmdCapabilities) {
			reply.Message = handle(f.Message)
		}
	case f.Security[0] == blockChallenge:
		reply.Security, reply.Message = p.answerChallenge(f)
	case f.Security[0] == blockServerCryptogram:
		reply.Message = RefusedSecurityBlock.Message()
		if was == challenged && f.Code == CmdCryptogram && equal(f.Data, p.server[:]) {
			p.stage = secure
			p.session.begin(p.server)
			reply.Security = []byte{blockFirstMAC, accepted}
			reply.Message = Message{ReplyFirstMAC, slices.Clone(p.session.chain[:])}
		}
	case was == secure:
		return p.answerInSession(f, reply, handle)
	default:
		reply.Message = RefusedWithoutSession.Message()
	}
	return reply
}

func (p *Peripheral) answerChallenge(f Frame) (security []byte, m Message) {
	key := p.Key
	if p.Install && slices.Equal(f.Security[1:], []byte{DefaultKey().selector()}) {
		key = new(DefaultKey())
	}
	if key == nil || f.Code != CmdChallenge || len(f.Data) != nonceSize || !slices.Equal(f.Security[1:], []byte{key.selector()}) {
		return nil, RefusedSecurityBlock.Message()
	}
	nonce := p.nonce
	if nonce == nil {
		nonce = make([]byte, nonceSize)
		rand.Read(nonce)
	}
	p.stage, p.session = challenged, newSession(*key, f.Data)
	p.server = p.session.cryptogram(nonce, f.Data)
	proof := p.session.cryptogram(f.Data, nonce)
	return []byte{blockClientCryptogram, key.selector()}, Message{ReplyCryptogram, slices.Concat(p.ID[:], nonce, proof[:])}
}

func (p *Peripheral) answerInSession(f, reply Frame, handle func(Message) Message) Frame {
	m, err := p.session.open(f)
	if err != nil {
		reply.Message = RefusedWithoutSession.Message()
		return reply
	}
	p.stage = secure
	if m.Code != CmdSetKey {
		reply.Message = handle(m)
	} else if key, ok := parseKey(m.Data); ok {
		p.Key, p.Install, p.stage = &key, false, plain
		reply.Code = ReplyAck
	} else {
		reply.Message = RefusedRecord.Message()
	}
	return p.session.seal(reply)
}
