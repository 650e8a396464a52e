package osdp

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"io"
	"strings"
)

// KeySize is the length of a key in bytes.
const KeySize = 16

// Key is the secret that a reader shares with its panel: the SCBK.
type Key [KeySize]byte

// DefaultKey returns SCBK-D, the public key that a reader accepts in install
// mode. A session under it proves nothing and hides nothing.
func DefaultKey() Key { return Key([]byte("0123456789:;<=>?")) }

// NewKey returns a random key.
func NewKey() Key {
	var k Key
	for k.Weak() {
		rand.Read(k[:])
	}
	return k
}

// Weak reports whether k is among the first keys that an attacker tries: a
// repeated pattern, a rising or falling run such as the default key, or a key
// from published examples.
func (k Key) Weak() bool {
	run := true
	for i := 2; i < KeySize; i++ {
		run = run && k[i]-k[i-1] == k[1]-k[0]
	}
	digits := hex.EncodeToString(k[:])
	repeats := strings.Contains((digits + digits)[1:2*len(digits)-1], digits)
	switch digits {
	case "a1523c07d49e6b18f0257ac3993e84d6", // this package's test data
		"2b7e151628aed2a6abf7158809cf4f3c", // FIPS 197
		"12345678901234567890123456789012",
		"01020304050607080910111213141516",
		"00010203040506070809101112131415":
		return true
	}
	return run || repeats
}

// Format prints a placeholder, so that a key cannot slip into a log.
func (Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, "[secret]") }

const keyTypeSCBK = 1

// Message returns the KEYSET command that installs k in a reader.
func (k Key) Message() Message {
	return Message{CmdSetKey, append([]byte{keyTypeSCBK, KeySize}, k[:]...)}
}

func parseKey(data []byte) (Key, bool) {
	if len(data) != 2+KeySize || data[0] != keyTypeSCBK || data[1] != KeySize {
		return Key{}, false
	}
	return Key(data[2:]), true
}

// selector is the byte by which a handshake says which key it uses.
func (k Key) selector() byte {
	if k == DefaultKey() {
		return 0
	}
	return 1
}
