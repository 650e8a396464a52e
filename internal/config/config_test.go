package config_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/device/driver"
)

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, text string) *config.Config {
	t.Helper()
	c, err := config.Load(write(t, filepath.Join(t.TempDir(), "keyward.yaml"), text))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// hardware takes six lines, and starts a `gateway` section.
const hardware = `gateway:
  devices:
    - {name: lab, driver: osdp, port: a.tty, address: 1, format: h10301, key_file: lab.key}
    - {name: fob, driver: rdm6300, port: b.tty}
    - {name: locks, driver: kerong-cu16, port: c.tty}
    - {name: gym, driver: esp-rfid, topic: doors/gym, format: uid}
`

func TestWithoutAFileEverythingIsOnLoopback(t *testing.T) {
	t.Chdir(t.TempDir())
	c, err := config.Load("")
	if err != nil {
		t.Fatal(err)
	}
	got := []string{c.Server.Listen, c.Gateway.Listen, c.Gateway.MQTT.Listen, filepath.Base(c.Data)}
	if want := []string{"127.0.0.1:8470", "127.0.0.1:8471", "127.0.0.1:1883", "data"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if _, err := config.Load("typo.yaml"); err == nil {
		t.Error("a named file that is missing gave the defaults")
	}
}

func TestDefaultsAndPaths(t *testing.T) {
	c := load(t, hardware+"  doors: [{name: Lab, reader: lab, lock: lab/1, pin: true}]\n")
	door := c.Gateway.Doors[0]
	if door.UnlockFor != 5*time.Second || door.ExtraUnlockFor != 15*time.Second || door.HeldAfter != 30*time.Second || door.Keypad != "lab" {
		t.Errorf("the door is %+v", door)
	}
	if want := filepath.Join(filepath.Dir(c.At.File), "data", "gateway"); c.GatewayDir() != want {
		t.Errorf("the gateway's folder is %s, want %s", c.GatewayDir(), want)
	}
	if got := c.Warnings(); len(got) != 4 {
		t.Errorf("for three missing ports and a key file, the warnings are %q", got)
	}
}

func TestJSONIsRead(t *testing.T) {
	if c := load(t, `{"gateway": {"name": "depot", "pin_lockout": "1h"}}`); c.Gateway.Name != "depot" || c.Gateway.PINLockout != time.Hour {
		t.Errorf("the gateway is %+v", c.Gateway)
	}
}

func TestAFaultNamesItsLineAndCause(t *testing.T) {
	// Each fault is on the last line.
	for _, c := range []struct{ text, cause string }{
		{"server:\n  lisen: x", `"listen"`},
		{"server:\n  listen: 8470", "not an address"},
		{"server:\n  behind_proxy: true", "needs url"},
		{"server:\n  tls_cert: a.pem", "needs tls_key"},
		{"client_sessions:\n  timeout_seconds: 0", "must be between"},
		{"gateway:\n  mqtt:\n    broker: tcp://user:pass@host:1883", "keys of their own"},
		{"gateway:\n  mqtt:\n    username: me", "only with broker"},
		{"gateway:\n  mqtt: {listen: ':1883'}\n  devices: [{name: a, driver: tasmota, topic: a}]", "each device needs one"},
		{hardware + "    - {name: x, driver: ospd}", `did you mean "osdp"`},
		{hardware + "    - {name: fob, driver: rdm6300, port: d.tty}", "used twice"},
		{hardware + "    - {name: x, driver: rdm6300, port: b.tty}", "cannot share a bus"},
		{hardware + "    - {name: x, driver: kerong-cu16, port: c.tty}", "also the address"},
		{hardware + "    - {name: x, driver: esp-rfid, topic: doors/gym, format: uid}", "also the topic"},
		{hardware + "  doors: [{name: A, reader: lab}]", "lock"},
		{hardware + "  doors: [{name: A, lock: lab/0}]", "a number from 1"},
		{hardware + "  doors: [{name: A, lock: lba/1}]", `did you mean "lab"`},
		{hardware + "  doors: [{name: A, lock: locks/17}]", "no output 17"},
		{hardware + "  doors: [{name: A, lock: lab/1}, {name: B, lock: lab/1}]", `already serves door "A"`},
		{hardware + "  doors: [{name: A, reader: locks, lock: lab/1}]", "reads no badges"},
		{hardware + "  doors: [{name: A, reader: fob, lock: lab/1, pin: true}]", "needs a keypad"},
		{hardware + "  doors: [{name: A, reader: fob, lock: lab/1, codes: true}]", "needs a keypad or a scanner"},
		{hardware + "  doors: [{name: A, reader: lab, lock: lab/1, scanner: fob}]", "of no use without codes"},
		{hardware + "  doors: [{name: A, reader: lab, lock: lab/1, codes: true, scanner: fob}]", "scans no QR codes"},
		{hardware + "  cabinets: [{name: C, reader: fob, boards: [locks], codes: true, keypad: gym}]", "needs a keypad"},
		{hardware + "  doors: [{name: A, lock: lab/1, unlock_for: 5}]", "5s"},
		{hardware + "  doors: [{name: A, lock: lab/1, unlock_for: 2h}]", "must be between"},
		{hardware + "  doors: [{name: A, lock: gym/1, unlock_schedule: Days}]", "fixed pulse"},
		{hardware + "  doors: [{name: A, lock: lab/1, exit_reader: fob, leaving_with_key: refuse}]", "nobody is shut in"},
		{hardware + "  doors: [{name: A, lock: lab/1, inside: Yard}]", `no area "Yard"`},
		{hardware + "  doors: [{name: A, lock: lab/1}, {name: B, lock: gym/1}]\n  interlocks: [{doors: [A, B]}]", "needs a contact"},
		{hardware + "  doors: [{name: A, lock: lab/1, contact: lab/1}]\n  fire: [{input: lab/1, doors: [A]}]", "already serves"},
		{hardware + "  cabinets: [{name: C, reader: fob, boards: [gym]}]", "has no slots"},
		{hardware + "  cabinets: [{name: C, reader: fob, boards: [locks], presence: tag}]", "reads no key tags"},
		{hardware + "  cabinets: [{name: C, reader: fob, boards: [locks], choose: keypad}]", "needs a keypad"},
		{hardware + "  doors: [{name: A, lock: locks/3}]\n  cabinets: [{name: C, reader: fob, boards: [locks]}]", "already serves"},
	} {
		_, err := config.Load(write(t, filepath.Join(t.TempDir(), "keyward.yaml"), c.text))
		place := fmt.Sprint("keyward.yaml:", strings.Count(c.text, "\n")+1)
		if err == nil || !strings.Contains(err.Error(), place) || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%s\ngot %v, want %s and %q", strings.TrimPrefix(c.text, hardware), err, place, c.cause)
		}
	}
}

func TestSecrets(t *testing.T) {
	c := load(t, "server: {database: 'postgres://me:hunter2@db/keys'}")
	if shown := fmt.Sprintf("%v %+v", c.Server.Database, c.Server); strings.Contains(shown, "hunter2") {
		t.Errorf("the secret shows in %s", shown)
	}
	t.Setenv("A_SECRET", "from the environment")
	write(t, filepath.Join(c.Dir, "secret"), "\uFEFFfrom a file\r\n")
	for secret, want := range map[config.Secret]string{
		"as it is": "as it is", "env:A_SECRET": "from the environment", "file:secret": "from a file", "env:NO_SECRET": "", "file:none": "",
	} {
		if got, err := c.Reveal("key", secret); got != want || (err != nil) != (want == "") {
			t.Errorf("%s gives %q, %v", string(secret), got, err)
		}
	}
}

func TestReload(t *testing.T) {
	c := load(t, hardware)
	write(t, c.At.File, "data: elsewhere\n"+strings.Replace(hardware, "b.tty", "d.tty", 1)+"  mqtt: {listen: '127.0.0.1:1884'}\n")
	next, waiting, err := c.Reload()
	if err != nil {
		t.Fatal(err)
	}
	if want := []string{"data", "gateway.mqtt.listen"}; !slices.Equal(waiting, want) || next.Data != c.Data {
		t.Errorf("%q wait for a restart, want %q", waiting, want)
	}
	for i, d := range next.Gateway.Devices {
		if changed := !d.Same(c.Gateway.Devices[i]); changed != (d.Name == "fob") {
			t.Errorf("device %s counts as changed: %t", d.Name, changed)
		}
	}
	if err := os.Remove(c.At.File); err != nil {
		t.Fatal(err)
	}
	if _, _, err := c.Reload(); err == nil {
		t.Error("a file that has gone was taken for one without doors")
	}
}

func TestEveryDriversSettingsCanBeCompared(t *testing.T) {
	for _, name := range driver.Names() {
		found, _ := driver.Named(name)
		if !(config.Device{Settings: found.Settings()}).Same(config.Device{Settings: found.Settings()}) {
			t.Errorf("a reload would restart every %s", name)
		}
	}
}
