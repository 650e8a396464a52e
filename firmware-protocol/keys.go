package protocol

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"slices"
)

const (
	answerLabel  = "keyward 1 answer"
	sessionLabel = "keyward 1 session"
)

// secret is the key that one device shares with its gateway.
type secret [16]byte

// nonce is one end's share of a session's keys. It is never used twice.
type nonce [nonceSize]byte

func randomNonce() nonce {
	var n nonce
	rand.Read(n[:])
	return n
}

func (s *secret) derive(salt []byte, info string) []byte {
	return must(hkdf.Key(sha256.New, s[:], salt, info, sha256.Size))
}

// answerTag authenticates an answer. It is an HMAC, since anyone can make a
// device answer many times with one nonce, which GCM would not survive.
func (s *secret) answerTag(answer []byte) []byte {
	mac := hmac.New(sha256.New, s.derive(nil, answerLabel))
	mac.Write(answer)
	return mac.Sum(nil)[:tagSize]
}

// sessionKeys returns a cipher for each direction.
func (s *secret) sessionKeys(gateway, device nonce) (commands, reports cipher.AEAD) {
	keys := s.derive(slices.Concat(gateway[:], device[:]), sessionLabel)
	return newGCM(keys[:16]), newGCM(keys[16:])
}

func newGCM(key []byte) cipher.AEAD {
	return must(cipher.NewGCM(must(aes.NewCipher(key))))
}

// must is for constructors that fail only on a wrong size, which is fixed here.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
