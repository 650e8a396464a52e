package osdp

import (
	"path/filepath"
	"testing"

	"github.com/keyward-project/keyward/decision"
	wire "github.com/keyward-project/keyward/firmware-protocol/osdp"
	"github.com/keyward-project/keyward/internal/sim/osdpsim"
)

const ann, bob decision.Badge = "h10301:123:45678", "h10301:31:337"

func newKeyFile(t *testing.T, dir, name string) *wire.Key {
	t.Helper()
	key, err := osdpsim.NewKeyFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return key
}
