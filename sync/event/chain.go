package event

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
)

// hashLabel carries the version of the chain's format into every hash.
const hashLabel = "keyward event 1\x00"

// JournalID names one chain of events, as 32 lower-case hex digits.
type JournalID string

const journalIDBytes = 16

// NewJournalID returns a random id.
func NewJournalID() JournalID {
	var id [journalIDBytes]byte
	rand.Read(id[:])
	return JournalID(hex.EncodeToString(id[:]))
}

// Valid reports whether id is well formed.
func (id JournalID) Valid() bool {
	raw, err := hex.DecodeString(string(id))
	return err == nil && len(raw) == journalIDBytes && hex.EncodeToString(raw) == string(id)
}

// Hash is a SHA-256 digest. Its text form is hex.
type Hash [sha256.Size]byte

func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText implements [encoding.TextMarshaler].
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (h *Hash) UnmarshalText(text []byte) error {
	if want := hex.EncodedLen(len(h)); len(text) != want {
		return fmt.Errorf("a hash has %d hex digits, not %d", want, len(text))
	}
	_, err := hex.Decode(h[:], text)
	return err
}

// Position is a place in a chain: an event's number and its hash. The zero
// value is the place before the first event.
type Position struct {
	Seq  int64 `json:"seq"`
	Hash Hash  `json:"hash"`
}

// ChainError says which event breaks a chain, and how.
type ChainError struct {
	Seq   int64
	Cause string
}

func (e *ChainError) Error() string { return fmt.Sprintf("event %d %s", e.Seq, e.Cause) }

// Position returns the place of s in its chain.
func (s Sealed) Position() Position { return Position{Seq: s.Seq, Hash: s.Hash} }

// Link returns s numbered and hashed as the event after prev in a journal.
func (s Sealed) Link(journal JournalID, prev Position) Sealed {
	s.Seq = prev.Seq + 1
	s.Hash = s.hash(journal, prev.Hash)
	return s
}

// Fingerprint identifies the content of s, wherever it stands in a chain.
func (s Sealed) Fingerprint() Hash {
	s.Seq = 0
	return s.hash("", Hash{})
}

func (s Sealed) hash(journal JournalID, prev Hash) Hash {
	// Large enough for the usual event to be hashed without allocating.
	in := make([]byte, 0, 640)
	in = append(in, hashLabel...)
	in = appendSized(in, []byte(journal))
	in = binary.BigEndian.AppendUint64(in, uint64(s.Seq))
	in = append(in, prev[:]...)
	in = appendSized(in, s.Digest)
	in = appendSized(in, s.Body)
	return sha256.Sum256(in)
}

func appendSized(to, field []byte) []byte {
	return append(binary.BigEndian.AppendUint32(to, uint32(len(field))), field...)
}

// Verify checks that s is, unchanged, the event after prev in a journal. Its
// personal values may have been erased. The error is a [*ChainError].
func Verify(journal JournalID, prev Position, s Sealed) error {
	switch {
	case s.Seq != prev.Seq+1:
		return &ChainError{prev.Seq + 1, fmt.Sprintf("is missing: the next is event %d", s.Seq)}
	case !s.withinLimits():
		return &ChainError{s.Seq, "is over the size limit"}
	case s.hash(journal, prev.Hash) != s.Hash:
		return &ChainError{s.Seq, "has been changed: it does not match its hash"}
	case !s.personalIntact():
		return &ChainError{s.Seq, "has been changed: its personal values do not match their digest"}
	}
	return nil
}

func (s Sealed) withinLimits() bool {
	return len(s.Body) <= MaxBody && len(s.Personal) <= MaxPersonal && len(s.Digest) <= sha256.Size
}

func (s Sealed) personalIntact() bool {
	if len(s.Personal) == 0 {
		return true
	}
	digest := sha256.Sum256(s.Personal)
	return bytes.Equal(digest[:], s.Digest)
}

// Mended returns as much of a damaged event as can be linked into a chain
// again. It returns a sound event unchanged.
func (s Sealed) Mended() Sealed {
	s.Body = s.Body[:min(len(s.Body), MaxBody)]
	s.Digest = s.Digest[:min(len(s.Digest), sha256.Size)]
	if len(s.Personal) > MaxPersonal || !s.personalIntact() {
		s.Personal = nil
	}
	return s
}
