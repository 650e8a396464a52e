package keyfile

import (
	"crypto/sha256"
	"fmt"
	"sync"
)

// Ring keeps two devices from sharing a key, since the key taken from a stolen
// one would open the other's door. Its zero value is ready, and it is safe for
// concurrent use. A nil ring allows everything.
type Ring struct {
	owners sync.Map // the digest of a key, to the name of its device
}

// Claim notes that key is the named device's, unless it is another's.
func (r *Ring) Claim(name string, key []byte) error {
	if r == nil {
		return nil
	}
	if owner, _ := r.owners.LoadOrStore(sha256.Sum256(key), name); owner != name {
		return fmt.Errorf("it has the same key as device %q, and each device needs its own", owner)
	}
	return nil
}

// Release gives up the named device's keys.
func (r *Ring) Release(name string) {
	for digest := range r.owners.Range {
		r.owners.CompareAndDelete(digest, name)
	}
}
