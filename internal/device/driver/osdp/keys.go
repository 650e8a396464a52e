package osdp

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/keyfile"
)

// pendingSuffix marks the file of a key that may or may not have reached the
// reader. It is written before the key is sent, and takes the place of the key
// file once the reader has proved that it holds the key.
const pendingSuffix = ".pending"

func (s *Settings) keyPath(dir string) string {
	if filepath.IsAbs(s.KeyFile) {
		return filepath.Clean(s.KeyFile)
	}
	return filepath.Join(dir, s.KeyFile)
}

// readKey returns nil if there is no such file.
func readKey(path string) (*wire.Key, error) {
	raw, err := keyfile.Read(path, wire.KeySize)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return new(wire.Key(raw)), nil
}

// readKeys returns the keys that a reader may hold, in the order to try them.
func readKeys(path string) ([]wire.Key, error) {
	var keys []wire.Key
	for _, file := range []string{path + pendingSuffix, path} {
		switch key, err := readKey(file); {
		case err != nil:
			return nil, err
		case key == nil:
		case key.Weak():
			return nil, fmt.Errorf("key file %s holds a published or easily guessed key (run `keyward osdp pair --replace`)", file)
		default:
			keys = append(keys, *key)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("key file %s: %w (run `keyward osdp pair`)", path, fs.ErrNotExist)
	}
	return keys, nil
}

func (s *Settings) loadKeys(env device.Env) ([]wire.Key, error) {
	keys, err := readKeys(s.keyPath(env.Dir))
	if err != nil {
		return nil, err
	}
	if len(keys) > 1 {
		env.Log.Warn("a pairing was interrupted, so both keys are tried: run `keyward osdp pair` to finish it")
	}
	for _, key := range keys {
		if err := env.Keys.Claim(env.Name, key[:]); err != nil {
			return nil, fmt.Errorf("%w (run `keyward osdp pair --replace`)", err)
		}
	}
	return keys, nil
}
