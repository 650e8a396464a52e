package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestPoolCommands(t *testing.T) {
	t.Parallel()
	d, vans := newFrontDesk(t), filepath.Join(t.TempDir(), "vans.yaml")
	must.Do(t, os.WriteFile(vans, []byte(`
key_groups: [{name: Vans, parent: All, pool: true}]
keys: [{id: V1, groups: [Vans]}, {id: V2, groups: [Vans]}, {id: V3, groups: [Vans], out_of_service: Brakes}]
`), 0o600))
	d.want(0, "", "import", vans)
	reserve := func(status int, text string, args ...string) {
		t.Helper()
		d.want(status, text, append([]string{"key", "reserve", "--from", "2090-01-02 08:00", "--until", "4h"}, args...)...)
	}
	reserve(0, "Reservation 2 keeps key V1, or another of its pool, for Ann (1) from 2090-01-09 08:00", "--pool", "Vans", "Ann", "--weeks", "2")
	reserve(0, "key V2", "--pool", "Vans", "Bob")
	reserve(exitNo, "no key of the pool is free", "--pool", "Vans", "Bob")
	reserve(exitError, "is not a pool", "--pool", "All", "Bob")
	reserve(exitError, "name a key and a person", "V1")
	d.want(0, "its series", "key", "unreserve", "2", "--series")
	d.want(0, "", "key", "lost", "V2")
	reserve(exitNo, "already reserved", "V1", "Ann") // for Bob, whose key is lost
	d.want(0, "Key V1 is with Ann", "key", "issue-any", "Vans", "Ann")
	d.want(exitNo, "no key of the pool is free", "key", "issue-any", "Vans", "Bob")
}
