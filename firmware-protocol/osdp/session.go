package osdp

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"fmt"
	"slices"
)

// The types of security block.
const (
	blockChallenge        = 0x11
	blockClientCryptogram = 0x12
	blockServerCryptogram = 0x13
	blockFirstMAC         = 0x14
	blockCommand          = 0x15
	blockReply            = 0x16
	blockEncryptedCommand = 0x17
	blockEncryptedReply   = 0x18
)

const (
	nonceSize = 8
	macSize   = 4
	padMark   = 0x80
	accepted  = 0x01 // in the block of the handshake's last frame
)

type block = [aes.BlockSize]byte

// session is the cryptography of one secure session, the same at both ends.
type session struct {
	enc, mac1, mac2 cipher.Block
	// chain is the full MAC of the last frame. Commands and replies take
	// turns, so it is always the other side's when a frame is sealed.
	chain block
}

func newSession(key Key, challenge []byte) *session {
	base := newAES(key)
	derive := func(purpose byte) cipher.Block {
		seed := block{0x01, purpose}
		copy(seed[2:], challenge[:6])
		return newAES(encrypt(base, seed))
	}
	return &session{enc: derive(0x82), mac1: derive(0x01), mac2: derive(0x02)}
}

func newAES(key block) cipher.Block {
	c, _ := aes.NewCipher(key[:]) // fails only for a key of another size
	return c
}

func encrypt(c cipher.Block, b block) block {
	c.Encrypt(b[:], b[:])
	return b
}

// cryptogram proves knowledge of the key. Each end puts the other's nonce first.
func (s *session) cryptogram(theirs, ours []byte) block {
	return encrypt(s.enc, block(slices.Concat(theirs, ours)))
}

// begin starts the chain from the panel's cryptogram.
func (s *session) begin(server block) { s.chain = encrypt(s.mac2, encrypt(s.mac1, server)) }

// seal encrypts the data of f, if it has any, and adds the MAC.
func (s *session) seal(f Frame) Frame {
	kind := byte(blockCommand)
	if f.Reply {
		kind = blockReply
	}
	if len(f.Data) > 0 {
		kind += blockEncryptedCommand - blockCommand
		f.Data = pad(slices.Clone(f.Data))
		cipher.NewCBCEncrypter(s.enc, s.iv()).CryptBlocks(f.Data, f.Data)
	}
	return s.sign(f, kind)
}

func (s *session) sign(f Frame, kind byte) Frame {
	f.Security = []byte{kind}
	f.Data = slices.Concat(f.Data, make([]byte, macSize))
	s.chain = s.mac(f)
	copy(f.Data[len(f.Data)-macSize:], s.chain[:])
	return f
}

// open checks and decrypts f. After an error the session must not be used.
func (s *session) open(f Frame) (Message, error) {
	end := len(f.Data) - macSize
	if len(f.Security) == 0 || f.Security[0] < blockCommand || f.Security[0] > blockEncryptedReply || end < 0 {
		return Message{}, fmt.Errorf("%w: it has no MAC", ErrUntrusted)
	}
	mac := s.mac(f)
	if !equal(mac[:macSize], f.Data[end:]) {
		return Message{}, fmt.Errorf("%w: its MAC is wrong", ErrUntrusted)
	}
	m := Message{f.Code, slices.Clone(f.Data[:end])}
	switch {
	case end == 0:
	case f.Security[0] >= blockEncryptedCommand:
		var ok bool
		if m.Data, ok = s.decrypt(m.Data); !ok {
			return Message{}, fmt.Errorf("%w: its padding is wrong", ErrUntrusted)
		}
	// Readers built on libosdp sign a status report but do not encrypt it.
	case !f.Reply || f.Code < ReplyLocalStatus || f.Code > ReplyReaderStatus:
		return Message{}, fmt.Errorf("%w: its data is not encrypted", ErrUntrusted)
	}
	s.chain = mac
	return m, nil
}

func (s *session) decrypt(data []byte) (plain []byte, ok bool) {
	if len(data)%aes.BlockSize != 0 {
		return nil, false
	}
	cipher.NewCBCDecrypter(s.enc, s.iv()).CryptBlocks(data, data)
	return bytes.CutSuffix(bytes.TrimRight(data, "\x00"), []byte{padMark})
}

// mac returns the full MAC of f, whose data ends in the four bytes that carry it.
func (s *session) mac(f Frame) block {
	text := f.appendBody(nil)
	text = text[:len(text)-macSize]
	if len(text)%aes.BlockSize != 0 {
		text = pad(text)
	}
	sum := s.chain
	for ; len(text) > 0; text = text[aes.BlockSize:] {
		key := s.mac1
		if len(text) == aes.BlockSize {
			key = s.mac2
		}
		subtle.XORBytes(sum[:], sum[:], text)
		key.Encrypt(sum[:], sum[:])
	}
	return sum
}

func (s *session) iv() []byte {
	iv := s.chain
	for i := range iv {
		iv[i] = ^iv[i]
	}
	return iv[:]
}

func pad(data []byte) []byte {
	data = append(data, padMark)
	return append(data, make([]byte, -len(data)&(aes.BlockSize-1))...)
}

func equal(a, b []byte) bool { return subtle.ConstantTimeCompare(a, b) == 1 }
