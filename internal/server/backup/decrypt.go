package backup

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"

	"filippo.io/age"

	"github.com/keyward-project/keyward/internal/server/store"
)

// ageMagic starts every file that age has encrypted.
const ageMagic = "age-encryption.org/"

// Decrypt returns the plain form of a backup, which may be plain already. It
// decrypts as it is read, so nothing plain reaches a disk. identityFile holds
// secret age keys, and may be empty.
func Decrypt(backup io.Reader, identityFile string) (io.Reader, error) {
	r := bufio.NewReader(backup)
	if start, _ := r.Peek(len(ageMagic)); string(start) != ageMagic { // the next read fails too
		return r, nil
	}
	if identityFile == "" {
		return nil, errors.New("the backup is encrypted (add --identity FILE, with the secret key that age-keygen made)")
	}
	file, err := os.Open(identityFile)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	identities, err := age.ParseIdentities(file)
	if err != nil {
		return nil, fmt.Errorf("%s holds no secret key as age-keygen writes them "+
			"(if it has a passphrase, pipe `age --decrypt` into `keyward restore -`)", identityFile)
	}
	plain, err := age.Decrypt(r, identities...)
	if _, wrongKey := errors.AsType[*age.NoIdentityMatchError](err); wrongKey {
		return nil, fmt.Errorf("no key in %s opens the backup (use one that was in backups.encrypt_to when it was made)", identityFile)
	} else if err != nil {
		return nil, fmt.Errorf("%w: %w", store.ErrDamaged, err)
	}
	// The reader of a backup would take a fault in the first block for another kind of file.
	r = bufio.NewReader(plain)
	if _, err := r.Peek(1); err != nil {
		return nil, fmt.Errorf("%w: %w", store.ErrDamaged, err)
	}
	return r, nil
}
