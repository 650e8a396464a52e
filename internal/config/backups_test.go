package config_test

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/config"
)

func TestBackupsDefaultToDailyInTheServersFolder(t *testing.T) {
	t.Parallel()
	c := load(t, "backups: {}")
	if b := c.Backups; b.Folder != filepath.Join(c.ServerDir(), "backups") || b.Every != 24*time.Hour || b.Keep != 14 || b.AlarmAfter != 48*time.Hour {
		t.Errorf("the defaults are %+v", b)
	}
}

func TestFaultsOfBackupsAndHomeAssistantAreNamedWithoutSecrets(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"backups: {keep: 0}":                                                 "between 1 and 1000",
		"backups: {every: 1s}":                                               "between 15m",
		"backups: {every: 24h, alarm_after: 1h}":                             "between 24h15m",
		"backups: {encrypt_to: [AGE-SECRET-KEY-1HUSH]}":                      "key 1 is not a public age key",
		"home_assistant: {username: keyward}":                                "tcp://host:1883",
		"home_assistant: {broker: 'tcp://me:HUSH@localhost:1883'}":           "keys of their own",
		"home_assistant: {broker: 'tcp://localhost:1', password: HUSH}":      "needs username",
		"home_assistant: {broker: 'tcp://localhost:1', discovery_prefix: +}": "must be a topic",
	} {
		_, err := config.Load(write(t, filepath.Join(t.TempDir(), "keyward.yaml"), text))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "HUSH") {
			t.Errorf("%s gives %v, want %q", text, err, want)
		}
	}
}
