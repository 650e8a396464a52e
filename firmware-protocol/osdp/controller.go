package osdp

import (
	"bytes"
	"crypto/aes"
	"crypto/rand"
	"errors"
	"fmt"
)

// These errors of [Controller.Receive] leave the command open.
var (
	// ErrStray says to go on listening: the frame is an echo, another reader's,
	// or a late copy of an earlier reply.
	ErrStray = errors.New("a frame that does not answer the open command")
	// ErrBusy says to send the same bytes again later.
	ErrBusy = errors.New("the reader is busy")
	// ErrDamaged says to send the same bytes again.
	ErrDamaged = errors.New("the command reached the reader damaged")
)

// These errors end the conversation: nothing more is sent until
// [Controller.Restart] or [Controller.Challenge].
var (
	ErrRestart   = errors.New("the reader has lost track of the conversation")
	ErrWrongKey  = errors.New("the reader holds another key")
	ErrHandshake = errors.New("the reader did not accept a secure session")
	ErrUntrusted = errors.New("a frame in the secure session cannot be trusted")
)

// ErrNotReady is returned by [Controller.Send] while a command is open or after
// the conversation has ended.
var ErrNotReady = errors.New("the conversation is not ready for a command")

type stage int

const (
	plain stage = iota
	challenged
	confirming
	secure
	ended
)

// Controller is the panel's end of the conversation with one reader. Its zero
// value speaks to address 0, in plain text until [Controller.Challenge].
//
// [Controller.Send] or Challenge opens a command. Write [Controller.Pending] to
// the bus, again after every timeout, and give each frame that arrives to
// [Controller.Receive], until nothing is pending.
type Controller struct {
	Address byte
	// Checksum is for readers that cannot do the CRC.
	Checksum bool

	stage    stage
	sequence byte
	open     Code
	pending  []byte
	session  *session
	selector byte
	nonce    [nonceSize]byte
}

// Restart forgets the open command and the session. The next command is in
// plain text with sequence number 0, which has the reader forget them too.
func (c *Controller) Restart() { *c = Controller{Address: c.Address, Checksum: c.Checksum} }

// Secure reports whether a secure session is established.
func (c *Controller) Secure() bool { return c.stage == secure }

// Pending returns the bytes of the open command, or nil. They stay the same
// until it is answered, which is how a reader knows not to act on them twice.
func (c *Controller) Pending() []byte { return c.pending }

// Send opens a command.
func (c *Controller) Send(m Message) error {
	switch {
	case c.pending != nil || c.stage == ended:
		return ErrNotReady
	case m.Code == CmdSetKey && !c.Secure():
		return fmt.Errorf("%w: a key is only sent in a secure session", ErrNotReady)
	}
	c.send(m)
	return nil
}

func (c *Controller) send(m Message, security ...byte) {
	f := Frame{Address: c.Address, Sequence: c.sequence, Checksum: c.Checksum, Security: security, Message: m}
	if c.Secure() {
		f = c.session.seal(f)
	}
	c.open, c.pending = m.Code, f.Append(nil)
}

// Challenge restarts the conversation and opens the handshake for a secure
// session. It takes two exchanges, and no other key is tried if it fails.
func (c *Controller) Challenge(key Key) {
	c.Restart()
	rand.Read(c.nonce[:])
	c.challenge(key)
}

func (c *Controller) challenge(key Key) {
	c.stage, c.selector, c.session = challenged, key.selector(), newSession(key, c.nonce[:])
	c.send(Message{CmdChallenge, c.nonce[:]}, blockChallenge, c.selector)
}

// Receive takes a frame from the bus and returns what the reader answered. A
// bare [Refusal] as the error closes the command, and the conversation goes on.
func (c *Controller) Receive(f Frame) (Message, error) {
	if c.pending == nil || !f.Reply || f.Address != c.Address {
		return Message{}, ErrStray
	}
	// These three come with any sequence number, and plain even in a session.
	isPlain := len(f.Security) == 0
	switch {
	case isPlain && f.Code == ReplyBusy:
		return Message{}, ErrBusy
	case isPlain && f.Code == ReplyNak && refusal(f.Data) == RefusedCheck:
		return Message{}, ErrDamaged
	case isPlain && f.Code == ReplyNak && refusal(f.Data) == RefusedSequence:
		return c.end(ErrRestart)
	case f.Sequence == 0 && c.sequence != 0:
		return c.end(ErrRestart)
	case f.Sequence != c.sequence:
		return Message{}, ErrStray
	}
	c.pending, c.sequence = nil, nextSequence(c.sequence)
	m, err := c.accept(f)
	if err != nil {
		return c.end(err)
	}
	if m.Code == ReplyNak {
		return Message{}, refusal(m.Data)
	}
	return m, nil
}

func (c *Controller) end(cause error) (Message, error) {
	c.Restart()
	c.stage = ended
	return Message{}, cause
}

func (c *Controller) accept(f Frame) (Message, error) {
	switch {
	case c.stage == secure:
		return c.acceptInSession(f)
	case c.stage == plain && len(f.Security) > 0:
		return Message{}, ErrRestart
	case c.stage == plain:
		return f.Message, nil
	case f.Code == ReplyNak:
		// Not wrapped, so that a Refusal always means that the conversation goes on.
		return Message{}, fmt.Errorf("%w (%s)", ErrHandshake, refusal(f.Data).Error())
	case c.stage == challenged:
		return f.Message, c.acceptCryptogram(f)
	default:
		return f.Message, c.acceptFirstMAC(f)
	}
}

func (c *Controller) acceptCryptogram(f Frame) error {
	const idSize = 8 // nothing authenticates the reader's id, so it is not used
	if f.Code != ReplyCryptogram || len(f.Data) != idSize+nonceSize+aes.BlockSize ||
		len(f.Security) != 2 || f.Security[0] != blockClientCryptogram {
		return fmt.Errorf("%w: it answered the challenge with reply %02X", ErrHandshake, f.Code)
	}
	if f.Security[1] != c.selector {
		return fmt.Errorf("%w: it offered another key than the one asked for", ErrHandshake)
	}
	nonce, proof := f.Data[idSize:idSize+nonceSize], f.Data[idSize+nonceSize:]
	if want := c.session.cryptogram(c.nonce[:], nonce); !equal(proof, want[:]) {
		return ErrWrongKey
	}
	server := c.session.cryptogram(nonce, c.nonce[:])
	c.session.begin(server)
	c.stage = confirming
	c.send(Message{CmdCryptogram, server[:]}, blockServerCryptogram, c.selector)
	return nil
}

func (c *Controller) acceptFirstMAC(f Frame) error {
	if f.Code != ReplyFirstMAC || !bytes.Equal(f.Security, []byte{blockFirstMAC, accepted}) || !equal(f.Data, c.session.chain[:]) {
		return fmt.Errorf("%w: it did not confirm the handshake", ErrHandshake)
	}
	c.stage = secure
	return nil
}

func (c *Controller) acceptInSession(f Frame) (Message, error) {
	isPlain := len(f.Security) == 0
	if isPlain && f.Code == ReplyNak {
		return Message{}, ErrRestart
	}
	// HID readers leave the session before they acknowledge a new key. Only a
	// handshake under that key shows that it was taken.
	if isPlain && f.Code == ReplyAck && c.open == CmdSetKey {
		c.stage, c.session = ended, nil
		return f.Message, nil
	}
	m, err := c.session.open(f)
	if r := refusal(m.Data); m.Code == ReplyNak && (r == RefusedSequence || r == RefusedWithoutSession) {
		return Message{}, ErrRestart
	}
	return m, err
}
