package demo

import (
	"slices"
	"testing"

	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestADemoWithItsOwnAddressLeavesTheUsualPortsToAnother(t *testing.T) {
	moved := must.Get(writeConfig(t.Context(), t.TempDir(), "127.0.0.1:9470"))
	ports := []string{moved.Server.Listen, moved.Gateway.Listen, moved.Gateway.MQTT.Listen}
	if ports[0] != "127.0.0.1:9470" || slices.Contains(ports, "127.0.0.1:8470") || slices.Contains(ports, "127.0.0.1:8471") {
		t.Errorf("the demo listens on %v", ports)
	}
}
