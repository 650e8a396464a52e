package esprfid_test

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/firmware-protocol/esprfid"
)

type sample struct {
	suffix, payload string
	want            esprfid.Message
}

// samples have the field names and types of the firmware's source.
func samples() map[string]sample {
	ip := netip.MustParseAddr("192.0.2.10")
	type m = esprfid.Message
	return map[string]sample{
		"an unknown card": {"/send", `{"uid":"ba839d07","username":"Unknown","access":"Denied","time":17,"doorName":"Front","type":"access","isKnown":"false","hostname":"door1"}`,
			m{Kind: esprfid.Card, UID: "ba839d07", Time: 17}},
		"a card in the device's list": {"/send", `{"cmd":"log","uid":"ba839d07","username":"Ann","access":"Always","time":17,"type":"access","isKnown":"true"}`,
			m{Kind: esprfid.Card, UID: "ba839d07", Admitted: true, Time: 17}},
		"the same with two relays": {"/send", `{"access":["Disabled","Admin"],"doorName":["a","b"],"uid":"ba839d07","username":"Ann","type":"access"}`,
			m{Kind: esprfid.Card, UID: "ba839d07", Admitted: true}},
		"a person called MQTT": {"/send", `{"uid":"ba839d07","username":"MQTT","access":"Expired","type":"access"}`, m{Kind: esprfid.Card, UID: "ba839d07"}},
		"a remote open":        {"/send", `{"uid":" ","username":"MQTT","access":"Always","time":17,"type":"access","isKnown":"true"}`, m{Kind: esprfid.Opened, Time: 17}},
		"the exit button":      {"/send", `{"uid":" ","username":"Button","access":"Always","type":"access"}`, m{Kind: esprfid.Button}},
		"a boot":               {"/send", `{"type":"boot","time":17,"uptime":"0","ip":"192.0.2.10","hostname":"door1"}`, m{IP: ip, Time: 17}},
		"a heartbeat":          {"/send", `{"type":"heartbeat","time":17,"uptime":180,"ip":"192.0.2.10","hostname":"door1"}`, m{IP: ip, Time: 17}},
		"no address yet":       {"/send", `{"type":"boot","ip":"(IP unset)"}`, m{}},
		"the door opens":       {"/send", `{"type":"INFO","src":"door","desc":"Door Open","data":"","cmd":"event"}`, m{Kind: esprfid.DoorOpen}},
		"the door shuts":       {"/send", `{"type":"INFO","src":"door","desc":"Door Closed","data":"","cmd":"event"}`, m{Kind: esprfid.DoorClosed}},
		"the log of a card":    {"/send", `{"type":"WARN","src":"rfid","desc":"Unknown rfid tag is scanned","data":"ba839d07 MIFARE","cmd":"event"}`, m{}},
		"a listed user":        {"/send", `{"command":"userfile","uid":"1234","user":"Ann","acctype":1}`, m{}},
		"a Home Assistant tag": {"/tag", `{"uid":"ba839d07","username":"Unknown","access":"Denied"}`, m{Kind: esprfid.Card, UID: "ba839d07"}},
		"its door":             {"/io/door", "OFF", m{Kind: esprfid.DoorClosed}},
		"its doorbell":         {"/io/doorbell", "ON", m{}},
		"its last will":        {"/avty", "offline", m{Kind: esprfid.Gone}},
		"a card on 1.3": {"/send", `{"type":"access","time":17,"isKnown":"false","access":"Denied","username":"Unknown","uid":"ba839d7","door":"door1"}`,
			m{Kind: esprfid.Card, UID: "ba839d7", Time: 17}},
		"a boot on 1.3":    {"", `{"type":"boot","time":17,"Wifi SSID":"net","Local IP":"192.0.2.10"}`, m{IP: ip, Time: 17}},
		"a command to 1.3": {"", `{"cmd":"opendoor","doorip":"192.0.2.10"}`, m{Kind: esprfid.Command}},
	}
}

func TestDecode(t *testing.T) {
	for name, s := range samples() {
		if got, err := esprfid.Decode(s.suffix, []byte(s.payload)); err != nil || got != s.want {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, s.want)
		}
	}
}

func TestMalformedMessages(t *testing.T) {
	for _, payload := range []string{
		"", "null", "[]", `{"type":"access"`, `{"type":"access"}`, `{"type":"access","uid":12}`,
		`{"type":"boot"}` + strings.Repeat(" ", esprfid.MaxMessage),
	} {
		if m, err := esprfid.Decode("/send", []byte(payload)); !errors.Is(err, esprfid.ErrMalformed) {
			t.Errorf("%.40q: got %+v, %v", payload, m, err)
		}
	}
}

func TestOpenAddressesOneRelayThatExists(t *testing.T) {
	ip := netip.MustParseAddr("192.0.2.10")
	for _, c := range []struct {
		version esprfid.Version
		ip      netip.Addr
		relay   int
		want    string
	}{
		{esprfid.V20, ip, 4, `{"cmd":"open","door":"3","doorip":"192.0.2.10"}`},
		{esprfid.V13, ip, 1, `{"cmd":"opendoor","doorip":"192.0.2.10"}`},
		{esprfid.V20, ip, 0, ""},
		{esprfid.V20, ip, 5, ""},
		{esprfid.V13, ip, 2, ""},
		{esprfid.V20, netip.Addr{}, 1, ""},
	} {
		if got, err := c.version.Open(c.ip, c.relay); string(got) != c.want || (err == nil) != (c.want != "") {
			t.Errorf("%+v: got %s, %v", c, got, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range samples() {
		f.Add(s.suffix, []byte(s.payload))
	}
	f.Fuzz(func(t *testing.T, suffix string, payload []byte) {
		m, err := esprfid.Decode(suffix, payload)
		switch {
		case err != nil && m != esprfid.Message{}:
			t.Errorf("an error came with %+v", m)
		case (m.Kind == esprfid.Card) != (strings.TrimSpace(m.UID) != ""):
			t.Errorf("only a card has an id, and each has one: %+v", m)
		case m.IP.IsValid() && !m.IP.Is4():
			t.Errorf("no command can hold %s", m.IP)
		}
	})
}

func Example() {
	boot, _ := esprfid.Decode("/send", []byte(`{"type":"boot","ip":"192.0.2.10"}`))
	command, _ := esprfid.V20.Open(boot.IP, 1)
	fmt.Println(esprfid.V20.Commands("doors/gym"), string(command))
	// Output: doors/gym/cmd {"cmd":"open","door":"0","doorip":"192.0.2.10"}
}
