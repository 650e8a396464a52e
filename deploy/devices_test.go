package deploy

import (
	"slices"
	"strings"
	"testing"
)

func TestTheGatewaysUnitsSwitchOffOutputsAfterACrashOrAHang(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"keyward.service", "keyward-gateway.service"} {
		lines := strings.Split(read(t, "systemd/"+name), "\n")
		// The manual's 65 s are the sum of the last two.
		for _, want := range []string{"ExecStopPost=-/usr/bin/keyward gpio reset", "RuntimeDirectory=keyward", "WatchdogSec=60", "TimeoutAbortSec=5"} {
			if !slices.Contains(lines, want) {
				t.Errorf("%s lacks %s", name, want)
			}
		}
	}
}

func TestThePackageGivesNoKeyboardButAReader(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"systemd/keyward.service", "systemd/keyward-gateway.service", "debian/postinst"} {
		if groups := matches(`(?m)^(?:SupplementaryGroups=| *adduser --quiet keyward )(.*)$`, read(t, name)); !slices.Equal(groups, []string{"dialout"}) {
			t.Errorf("%s gives the groups %q", name, groups)
		}
	}
	manual := read(t, "../docs/devices/keyboard.md")
	for _, rule := range matches(`(?m)^([A-Z].*), OWNER="keyward"$`, read(t, "udev/99-keyward.rules")) {
		model := strings.Join(matches(`_ID}=="(\w{4})"`, rule), ":")
		listed := len(model) == len("ffff:0035") && strings.Contains(manual, model)
		if !listed && !strings.HasPrefix(rule, `SUBSYSTEM=="gpio"`) && !strings.HasPrefix(rule, `TEST=="/etc/keyward/readers/`) {
			t.Errorf("this rule gives a device that the manual does not list: %s", rule)
		}
	}
}
