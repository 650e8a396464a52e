package config

import (
	"fmt"
	"io"
	"os"
	"strings"
)

const maxSecretBytes = 64 << 10

// Secret is a value that must not be shown. It is written as itself, as
// "file:PATH" or as "env:NAME", and is read only by the part that needs it.
type Secret string

// String keeps the secret out of logs and errors.
func (Secret) String() string { return "(secret)" }

// Reveal returns the value of a secret, which is empty if it is not set. key
// names the setting in errors.
func (c *Config) Reveal(key string, s Secret) (string, error) {
	if name, ok := strings.CutPrefix(string(s), "env:"); ok {
		value := os.Getenv(name)
		if value == "" {
			return "", fmt.Errorf("%s: the environment variable %s is not set", key, name)
		}
		return value, nil
	}
	if path, ok := strings.CutPrefix(string(s), "file:"); ok {
		value, err := readSecret(c.path(path))
		if err != nil {
			return "", fmt.Errorf("%s: %w", key, err)
		}
		return value, nil
	}
	return string(s), nil
}

func readSecret(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	raw, err := io.ReadAll(io.LimitReader(f, maxSecretBytes+1))
	if err != nil {
		return "", err
	}
	value := strings.TrimSpace(strings.TrimPrefix(string(raw), "\uFEFF"))
	if value == "" || len(raw) > maxSecretBytes {
		return "", fmt.Errorf("%s must hold between 1 and %d bytes", path, maxSecretBytes)
	}
	return value, nil
}
