package esprfid_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/testenv"
)

func logLine(data string) string {
	return fmt.Sprintf(`{"type":"WARN","src":"rfid","desc":"Unknown rfid tag is scanned","data":%q,"cmd":"event"}`, data)
}

func access(uid string) string {
	return fmt.Sprintf(`{"type":"access","isKnown":"false","access":"Denied","username":"Unknown","uid":%q}`, uid)
}

func TestOnlyWholeCardsAreBadges(t *testing.T) {
	t.Parallel()
	b := brokertest.Embedded(t)
	const old = "version: 1.3, format: h10301"
	for name, c := range map[string]struct {
		settings string
		messages []string
		want     decision.Badge
		alarms   int
	}{
		"a card's number typed on the keypad": {
			old, []string{logLine("9357203 PIN"), access("9357203"), logLine("65537 26"), access("65537")}, "h10301:1:1", 0,
		},
		"a single key, before 1.3.5": {
			old, []string{logLine("7 4"), access("7"), logLine("65537 26"), access("65537")}, "h10301:1:1", 0,
		},
		"digits typed on 2.0 with PIN code only": {
			"format: h10301", []string{logLine("123456 "), access("123456"), logLine("10001 26"), access("10001")}, "h10301:1:1", 0,
		},
		"with a keypad, a log line vouches for one read": {
			old + ", keypad: true", []string{access("9357203"), logLine("65537 26"), access("65537")}, "h10301:1:1", 0,
		},
		"without logging, the danger is an alarm": {old, []string{access("65537")}, "h10301:1:1", 1},
		"but not without a keypad":                {old + ", keypad: false", []string{access("65537")}, "h10301:1:1", 0},
		"a 32-bit UID that has lost two bits": {
			"reader: wiegand", []string{logLine("1d41ce83 32"), access("1d41ce83"), logLine("ba839d07 34"), access("ba839d07")}, "uid:BA839D07", 0,
		},
		"a PN532 names no type": {"reader: pn532", []string{logLine("ba839d17 "), access("ba839d17")}, ann, 0},
	} {
		t.Run(name, func(t *testing.T) {
			w := watch(t, b, c.settings, "")
			board := brokertest.Connect(t, b.Options)
			for _, m := range c.messages {
				board.Say("doors/gym/send", m)
			}
			w.ExpectReads(c.want)
			if alarms := drivertest.Reports[device.Alarm](w); len(alarms) != c.alarms {
				t.Errorf("the alarms are %v, want %d", alarms, c.alarms)
			}
		})
	}
}

func TestAnOpeningThatNoUnlockAwaitsIsAnAlarm(t *testing.T) {
	t.Parallel()
	b := brokertest.Embedded(t)
	w := watch(t, b, "", "")
	brokertest.Connect(t, b.Options).Say("doors/gym/send", `{"type":"access","uid":" ","username":"MQTT","access":"Always"}`)
	testenv.Eventually(t, "an alarm", func() bool {
		alarms := drivertest.Reports[device.Alarm](w)
		return len(alarms) == 1 && strings.Contains(alarms[0].Reason, "NTP")
	})
}
