package deploy

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestTheServersUnitsCanWriteTheDefaultBackupFolder(t *testing.T) {
	t.Parallel()
	c := must.Get(config.Load(write(t, t.TempDir(), "keyward.yaml", read(t, "debian/keyward.yaml")+"backups: {}\n")))
	for _, unit := range []string{"keyward", "keyward-server"} {
		state := matches(`(?m)^StateDirectory=(\S+)$`, read(t, "systemd/"+unit+".service"))
		if len(state) != 1 || !strings.HasPrefix(c.Backups.Folder, "/var/lib/"+state[0]+"/") {
			t.Errorf("%s can write only in %q, and backups go to %s", unit, state, c.Backups.Folder)
		}
	}
}
