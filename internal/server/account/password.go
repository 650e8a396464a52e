package account

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"strings"
	"time"

	"golang.org/x/crypto/argon2"
	"golang.org/x/text/unicode/norm"
)

const (
	// hashesAtOnce keeps a flood of sign-ins to 38 MiB in use and two cores, so
	// that the doors on the same Raspberry Pi go on working.
	hashesAtOnce = 2
	// maxQueueTime is how long a password waits for its turn.
	maxQueueTime = 30 * time.Second

	saltSize, keySize = 16, 32
	costFormat        = "m=%d,t=%d,p=%d"
	phcPrefix         = "$argon2id$v=19$"
)

// cost is the work of one hash. Each hash carries its own, so that it can be raised.
type cost struct {
	kibibytes, passes uint32
	lanes             uint8
}

// currentCost is the one that OWASP recommends for argon2id.
func currentCost() cost { return cost{kibibytes: 19 << 10, passes: 2, lanes: 1} }

func (c cost) hash(password string, salt []byte) string {
	key := argon2.IDKey([]byte(norm.NFKC.String(password)), salt, c.passes, c.kibibytes, c.lanes, keySize)
	encode := base64.RawStdEncoding.EncodeToString
	return fmt.Sprintf(phcPrefix+costFormat+"$%s$%s", c.kibibytes, c.passes, c.lanes, encode(salt), encode(key))
}

// matches takes as long for a missing or damaged hash as for a good one, so that
// the time of an answer does not tell which user names exist.
func (c cost) matches(stored, password string) bool {
	own, salt, ok := parseHash(stored)
	if !ok {
		own, salt = c, make([]byte, saltSize)
	}
	return subtle.ConstantTimeCompare([]byte(own.hash(password, salt)), []byte(stored)) == 1
}

func parseHash(stored string) (c cost, salt []byte, ok bool) {
	parts := strings.Split(strings.TrimPrefix(stored, phcPrefix), "$")
	if len(parts) != 3 {
		return c, nil, false
	}
	if _, err := fmt.Sscanf(parts[0], costFormat, &c.kibibytes, &c.passes, &c.lanes); err != nil {
		return c, nil, false
	}
	salt, err := base64.RawStdEncoding.DecodeString(parts[1])
	return c, salt, err == nil && c.passes > 0 && c.passes <= 64 && c.lanes > 0 && c.kibibytes <= 1<<20
}

// hashNew checks a new password and returns what is stored for it.
func (a *Accounts) hashNew(ctx context.Context, password string) (hash string, err error) {
	if err := a.checkNewPassword(password); err != nil {
		return "", err
	}
	salt := make([]byte, saltSize)
	rand.Read(salt)
	err = a.withHashSlot(ctx, func() error {
		hash = a.cost.hash(password, salt)
		return nil
	})
	return hash, err
}

// withHashSlot runs work that hashes a password. That work may update the store, so
// withHashSlot must not be called within an update.
func (a *Accounts) withHashSlot(ctx context.Context, work func() error) error {
	select {
	case a.hashing <- struct{}{}:
		defer func() { <-a.hashing }()
		return work()
	case <-time.After(maxQueueTime):
		return &WaitError{Wait: maxQueueTime}
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
