package config_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

const wired = `pin_lockout: 10m
devices:
  - name: lab
    driver: osdp
    port: /dev/ttyUSB0
    address: 1
    format: [h10301, h10304]
    key_file: lab.key
  - name: open
    driver: osdp
    port: "tcp://adapter:4001"
    format: h10301
    secure_channel: false
  - name: io
    driver: modbus-relay
    inverted_inputs: [2]
    port: /dev/ttyUSB1
    address: 3
    inputs: 8
  - name: gate
    driver: tasmota
    password: "file:gate.password"
    topic: gate
doors:
  - name: Lab
    reader: lab
    lock: lab/1
    contact: io/1
    unlock_for: 1m30s
    settle: 0s
cabinets:
  - name: Hall
    reader: open
    slots:
      - {lock: io/1, present: io/2}
fire:
  - input: io/3
    doors: [Lab]
`

func parseHardware(t *testing.T, text string) *config.Hardware {
	t.Helper()
	h, err := config.ParseHardware("hardware.yaml", []byte(text))
	must.Do(t, err)
	return h
}

func TestHardwareIsWrittenAsItWasRead(t *testing.T) {
	nested := "gateway:\n  " + strings.ReplaceAll(wired, "\n", "\n  ")
	for _, text := range []string{wired, nested} {
		h := parseHardware(t, text)
		must.Do(t, h.Check())
		if got := h.YAML(); got != wired {
			t.Errorf("it is written as\n%s", got)
		}
	}
}

func TestAnyNameInHardwareStaysText(t *testing.T) {
	for _, name := range []string{"null", "~", "no", "007", "- a", "a: b", "a #b", "[a, b]", `"\'`, "*a", "&a", "!a", "---", " a ", "<<", "Büro 🔑", "a\u2028b", "a\u00a0", "a  b"} {
		h := parseHardware(t, wired)
		h.Doors[0].Name, h.Fire[0].Doors[0] = name, name
		read := parseHardware(t, h.YAML())
		if read.Doors[0].Name != name || read.Fire[0].Doors[0] != name {
			t.Errorf("%q came back as %q and %q", name, read.Doors[0].Name, read.Fire[0].Doors)
		}
	}
}

func TestAFaultInChangedHardwareNamesItsEntry(t *testing.T) {
	h := parseHardware(t, wired)
	h.Doors[0].Reader = "gone"
	if err := h.Check(); err == nil || !strings.HasPrefix(err.Error(), `door "Lab": reader: there is no device "gone"`) {
		t.Errorf("the fault is %v", err)
	}
}

func TestHardwareThatAServerCannotSetIsRefused(t *testing.T) {
	for text, cause := range map[string]string{
		"# nothing":                  "has no hardware",
		"devices: [~]":               "empty entry",
		wired + "join: token":        "join: stays in the gateway's own file",
		wired + "trust_clock: true":  "trust_clock: stays",
		"gateway: {mqtt: {}}":        "mqtt: stays",
		wired + "gateway: {doors: }": "all of the hardware",
		wired + strings.Repeat("#\n", config.MaxHardwareBytes):                "larger than the limit",
		strings.Replace(wired, "lab.key", "../credential.json", 1):            "hardware.yaml:8: key_file: must be the name of a file",
		strings.Replace(wired, "lab.key", "/etc/lab.key", 1):                  "key_file: must be the name of a file",
		strings.Replace(wired, "lab.key", "env:KEY", 1):                       "key_file: must be the name of a file",
		strings.Replace(wired, "file:gate.password", "env:HOME", 1):           "password: stays on the gateway",
		strings.Replace(wired, "file:gate.password", "hunter2", 1):            "password: stays on the gateway",
		strings.Replace(wired, "file:gate.password", "file:a/../../other", 1): "password: stays on the gateway",
		strings.Replace(wired, "/dev/ttyUSB0", "/dev/../tmp/port", 1):         "not the full path of a device",
		strings.Replace(wired, "/dev/ttyUSB0", "port", 1):                     "not the full path of a device",
	} {
		_, err := config.ParseHardware("hardware.yaml", []byte(text))
		if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestTheCopyOfAFileHasNoSecrets(t *testing.T) {
	c := must.Get(config.Load(write(t, filepath.Join(t.TempDir(), "keyward.yaml"), `gateway:
  join: secret-token
  devices: # secret-comment
    - {name: back gate, driver: tasmota, topic: gate, password: secret-password}
    - {name: lab, driver: osdp, port: /dev/ttyUSB0, format: h10301, key_file: /etc/secret/lab}
`)))
	copied := must.Get(c.FileHardware())
	must.Do(t, copied.Check())
	secrets := copied.Secrets()
	if text := copied.YAML(); strings.Contains(text, "secret") || len(secrets) != 2 || secrets[1].File != "lab.key" {
		t.Errorf("the copy is\n%s", text)
	}
}
