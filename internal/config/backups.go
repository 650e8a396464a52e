package config

import (
	"cmp"
	"path/filepath"
	"time"

	"filippo.io/age"

	"github.com/keyward-project/keyward/internal/yamlfile"
)

// Backups is the `backups` section, which the server reads.
type Backups struct {
	At     yamlfile.Position
	Folder string        `yaml:"folder"`
	Every  time.Duration `yaml:"every"`
	// Keep is how many backups stay in Folder.
	Keep int `yaml:"keep"`
	// EncryptTo lists public age keys, each of which can open a backup.
	EncryptTo []string `yaml:"encrypt_to"`
	// AlarmAfter is the age at which the last backup is too old.
	AlarmAfter time.Duration `yaml:"alarm_after"`
}

// Recipients returns the keys of EncryptTo.
func (b *Backups) Recipients() ([]age.Recipient, error) {
	var recipients []age.Recipient
	for i, key := range b.EncryptTo {
		recipient, err := age.ParseX25519Recipient(key)
		if err != nil {
			// The cause would quote the key, which may be the secret one.
			return nil, b.At.Errorf("encrypt_to", "key %d is not a public age key such as age1ql3z… (`age-keygen -y FILE` prints it)", i+1)
		}
		recipients = append(recipients, recipient)
	}
	return recipients, nil
}

func (c *Config) checkBackups() error {
	const day = 24 * time.Hour
	b := c.Backups
	if b == nil {
		return nil
	}
	b.Folder = cmp.Or(c.path(b.Folder), filepath.Join(c.ServerDir(), "backups"))
	if !b.At.Has("every") {
		b.Every = day
	}
	if !b.At.Has("keep") {
		b.Keep = 14
	}
	if !b.At.Has("alarm_after") {
		b.AlarmAfter = 2 * b.Every
	}
	if len(b.EncryptTo) > maxRecipients {
		return b.At.Errorf("encrypt_to", "may list at most %d", maxRecipients)
	}
	_, err := b.Recipients()
	return cmp.Or(err,
		checkRange(b.At, "every", b.Every, 15*time.Minute, 31*day),
		checkRange(b.At, "keep", b.Keep, 1, 1000),
		checkRange(b.At, "alarm_after", b.AlarmAfter, b.Every+15*time.Minute, 365*day))
}
