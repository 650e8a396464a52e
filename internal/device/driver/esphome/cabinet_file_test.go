package esphome_test

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"

	wire "github.com/keyward-project/keyward/firmware-protocol/esphome"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestTheCabinetsFileTiesEachTopicToItsOwnRelayOrSwitch(t *testing.T) {
	file, err := os.ReadFile("../../../../docs/devices/esphome-cabinet.yaml")
	must.Do(t, err)
	var parts struct {
		Switches []struct{ ID string } `yaml:"switch"`
		Sensors  []struct{ ID string } `yaml:"binary_sensor"`
	}
	must.Do(t, yaml.Unmarshal(file, &parts))
	if len(parts.Switches) != 8 || len(parts.Sensors) != 16 {
		t.Fatalf("the file has %+v", parts)
	}
	text := strings.NewReplacer("${topic}", "hall", "\n", " ").Replace(string(file))
	// inOrder requires these words with no other topic between them.
	inOrder := func(words ...string) {
		t.Helper()
		if !regexp.MustCompile(`\b` + strings.Join(words, `\b[^/]*\b`) + `\b`).MatchString(text) {
			t.Errorf("the file lacks %q", words)
		}
	}
	for i, relay := range parts.Switches {
		n := i + 1
		unlock, err := wire.Unlock("hall", n, 0)
		must.Do(t, err)
		lock, err := wire.Lock("hall", n)
		must.Do(t, err)
		on, off, answer := fmt.Sprint("unlock_", n), fmt.Sprint("lock_", n), fmt.Sprint("hall/output/", n)
		inOrder(unlock.Topic, on)
		inOrder(lock.Topic, "script.stop: "+on, "script.execute: "+off)
		inOrder("id: "+on, "turn_on: "+relay.ID, answer, "ON", "delay", "script.execute: "+off)
		inOrder("id: "+off, "turn_off: "+relay.ID, answer, "OFF")
	}
	for i, sensor := range parts.Sensors {
		suffix := fmt.Sprint("/input/", i+1)
		if m, err := wire.Decode(suffix, []byte("ON")); err != nil || m.Channel != i+1 {
			t.Errorf("the driver reads %s as %+v: %v", suffix, m, err)
		}
		inOrder("id: "+sensor.ID, "hall"+suffix)
		inOrder("hall"+suffix, `id\(`+sensor.ID)
	}
}
