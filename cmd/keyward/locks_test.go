package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestCommandsCountMetalKeys(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	rings := filepath.Join(t.TempDir(), "rings.yaml")
	must.Do(t, os.WriteFile(rings, []byte(`
keys: [{id: van, number: GMK, copy: 1}, {id: ring, groups: [All], contains: [{number: GMK, copy: 2, opens: [Gym]}]}]
rules: [{effect: allow, person: Eve, key: van}, {effect: deny, person: Eve, door: Gym}]
`), 0o600))
	d.want(0, "Eve (person 3)\n  gains 1 key: van\n    which open 1 door: Gym\nWhoever has key \"van\"\n  gains 1 door: Gym\n", "import", "--dry-run", rings)
	d.want(0, "", "import", rings)
	d.want(0, "", "key", "issue", "van", "Eve")

	d.want(0, "holds key \"van\"; may take key \"van\"\n3 people: 2 by badge, 3 by key\n", "who", "Gym")
	d.want(0, `{"user_id":3,"name":"Eve","by_badge":false,"may_take":["van"],"holds":["van"]}`, "who", "Gym", "--json", "--with-keys")
	d.want(0, `{"user_id":2,"name":"Bob","rule":2}`, "who", "Gym", "--json")
	d.want(exitNo, `"kind":"key_bypass"`, "policy", "lint", "--json")

	d.want(0, "Locks to change: Gym.\nKEY  LABEL  IS          STATE   HOLDER\nvan         GMK copy 1  issued  Eve (3)\n", "key", "lost", "ring")
	d.want(0, `"copies":[{"number":"GMK","copy":2,"key":{"id":"ring","state":"missing"`, "key", "locks", "van", "--json")
	d.want(0, "none is recorded", "key", "locks", "safe")
}
