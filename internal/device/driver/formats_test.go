package driver_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/internal/device/driver"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
)

func TestEveryReaderTakesOneFormatAndSomeAList(t *testing.T) {
	const accepted, onlyOne, sameLength = "<nil>", "cannot tell formats apart", "both have 34 bits"
	for name, c := range map[string]struct{ settings, several, clashing string }{
		"osdp":     {"port: a, key_file: k", accepted, sameLength},
		"keyward":  {"port: a, key_file: k", accepted, sameLength},
		"esphome":  {"topic: a", accepted, sameLength},
		"tasmota":  {"topic: a", accepted, sameLength},
		"esp-rfid": {"topic: a", onlyOne, onlyOne},
		"rdm6300":  {"port: a", onlyOne, onlyOne},
		"line":     {"port: a, radix: 10", onlyOne, onlyOne},
	} {
		d, _ := driver.Named(name)
		for format, want := range map[string]string{
			"H10301": accepted, "[h10301]": accepted, "[h10301, h10306]": c.several, "[h10306, uid]": c.clashing,
			"[]": "the list is empty", "[h10301, prox]": "is not a badge format", "[h10301, ~]": "format", "{a: b}": "expected a single value",
		} {
			if _, err := drivertest.Configure(d, c.settings+", format: "+format); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("%s with format: %s gives %v, want %s", name, format, err, want)
			}
		}
	}
}
