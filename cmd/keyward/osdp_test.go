package main

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/keyfile"
	"github.com/keyward-project/keyward/internal/device/sim/osdpsim"
)

func TestOSDPPairStoresTheKeyBesideTheConfigurationAndNeverShowsIt(t *testing.T) {
	t.Parallel()
	port, dir := drivertest.NewPort(t), t.TempDir()
	reader := osdpsim.New(port, osdpsim.Options{Address: 1, Install: true})
	path := filepath.Join(dir, "keyward.yaml")
	text := fmt.Sprintf("gateway: {name: g, devices: [{name: lab, driver: osdp, port: %q, address: 1, key_file: lab.key}]}", port.Name())
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}

	var out strings.Builder
	if status := run(&app{ctx: t.Context(), stdout: &out, stderr: &out}, []string{"--config", path, "osdp", "pair", "lab"}); status != 0 {
		t.Fatalf("exit status %d: %s", status, &out)
	}
	key, err := keyfile.Read(filepath.Join(dir, "lab.key"), 16)
	if err != nil || !bytes.Equal(key, reader.Key()[:]) {
		t.Fatalf("the file does not hold the reader's key: %v", err)
	}
	if strings.Contains(strings.ToLower(out.String()), hex.EncodeToString(key)) {
		t.Errorf("the key is shown: %s", &out)
	}
}
