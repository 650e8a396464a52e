package decision

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"strconv"
	"strings"
)

// PINHash is a salted hash of a PIN, as "pbkdf2-sha256$rounds$salt$hash".
// Empty means that there is no PIN. There are so few PINs that whoever has the
// hash can try them all, so a hash is as secret as its PIN.
type PINHash string

const (
	pinScheme = "pbkdf2-sha256"
	// pinRounds is low enough that a small board answers a keypad at once.
	pinRounds    = 4096
	maxPINRounds = 1 << 20
	pinSaltBytes = 12
	pinHashBytes = 24
	minPINDigits = 4
	maxPINDigits = 12
)

// HashPIN hashes a PIN of 4 to 12 digits with a fresh salt. Its errors do not
// repeat the PIN.
func HashPIN(pin string) (PINHash, error) {
	if len(pin) < minPINDigits || len(pin) > maxPINDigits || strings.Trim(pin, "0123456789") != "" {
		return "", wordedErrorf("a PIN must be %d to %d digits", minPINDigits, maxPINDigits)
	}
	salt := make([]byte, pinSaltBytes)
	rand.Read(salt)
	sum, err := pbkdf2.Key(sha256.New, pin, salt, pinRounds, pinHashBytes)
	if err != nil {
		return "", fmt.Errorf("hash a PIN: %w", err)
	}
	text := base64.RawStdEncoding.EncodeToString
	return PINHash(fmt.Sprintf("%s$%d$%s$%s", pinScheme, pinRounds, text(salt), text(sum))), nil
}

// Matches reports whether h is the hash of pin. An empty or malformed hash
// matches nothing.
func (h PINHash) Matches(pin string) bool {
	rounds, salt, want, ok := h.parts()
	if !ok {
		return false
	}
	got, err := pbkdf2.Key(sha256.New, pin, salt, rounds, pinHashBytes)
	return err == nil && subtle.ConstantTimeCompare(got, want) == 1
}

// recipe returns a valid hash without its sum: the scheme, the rounds and the salt.
func (h PINHash) recipe() PINHash { return h[:strings.LastIndexByte(string(h), '$')+1] }

// rehash hashes other digits with h's rounds and salt. It is empty if h is malformed.
func (h PINHash) rehash(digits string) PINHash {
	rounds, salt, _, ok := h.parts()
	if !ok {
		return ""
	}
	sum, err := pbkdf2.Key(sha256.New, digits, salt, rounds, pinHashBytes)
	if err != nil {
		return ""
	}
	return h.recipe() + PINHash(base64.RawStdEncoding.EncodeToString(sum))
}

func (h PINHash) parts() (rounds int, salt, sum []byte, ok bool) {
	fields := strings.Split(string(h), "$")
	if len(fields) != 4 || fields[0] != pinScheme {
		return 0, nil, nil, false
	}
	rounds, _ = strconv.Atoi(fields[1])
	salt, saltErr := base64.RawStdEncoding.DecodeString(fields[2])
	sum, sumErr := base64.RawStdEncoding.DecodeString(fields[3])
	ok = saltErr == nil && sumErr == nil && len(salt) == pinSaltBytes && len(sum) == pinHashBytes &&
		rounds >= 1 && rounds <= maxPINRounds
	return rounds, salt, sum, ok
}
