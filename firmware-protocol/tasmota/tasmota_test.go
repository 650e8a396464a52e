package tasmota_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/tasmota"
)

const sensor, result = "tele/door/SENSOR", "stat/door/RESULT"

type sample struct {
	topic, payload string
	want           tasmota.Message
}

// samples start with the four reads in Tasmota's manual and bug reports.
func samples() map[string]sample {
	type m = tasmota.Message
	rc522 := &tasmota.Card{Reader: tasmota.RC522, ID: []byte{0xBA, 0x83, 0x9D, 0x07}}
	wiegand := &tasmota.Card{Reader: tasmota.Wiegand, Number: 7748328, Bits: 26}
	return map[string]sample{
		"RC522": {sensor, `{"Time":"2021-01-23T13:10:50","RC522":{"UID":"BA839D07","Data":"","Type":"MIFARE 1KB"}}`, m{Card: rc522, Time: 1611407450}},
		"PN532": {sensor, `{"Time":"2019-01-10T18:23:24","PN532":{"UID":"94D8FC5F"}}`,
			m{Card: &tasmota.Card{Reader: tasmota.PN532, ID: []byte{0x94, 0xD8, 0xFC, 0x5F}}, Time: 1547144604}},
		"RDM6300": {sensor, `{"Time":"2020-10-16T16:12:47","RDM6300":{"UID":"7DDFFDDF"}}`,
			m{Card: &tasmota.Card{Reader: tasmota.RDM6300, ID: []byte{0x7D, 0xDF, 0xFD, 0xDF}}, Time: 1602864767}},
		"Wiegand":                  {sensor, `{"Time":"2021-01-21T16:04:12","Wiegand":{"UID":7748328,"Size":26}}`, m{Card: wiegand, Time: 1611245052}},
		"Wiegand in hex":           {sensor, `{"Wiegand":{"UID":"763AE8h","Size":26}}`, m{Card: wiegand}},
		"a card in a status":       {"stat/door/STATUS10", `{"StatusSNS":{"RC522":{"UID":"BA839D07"},"Switch2":"OFF"}}`, m{Switches: map[int]bool{2: false}}},
		"a card in a result":       {result, `{"RC522":{"UID":"BA839D07"}}`, m{}},
		"state in a card's data":   {sensor, `{"RC522":{"UID":"BA839D07","Data":""},"POWER":"ON","x":{"":""}}`, m{Card: rc522}},
		"a time with its zone":     {sensor, `{"Time":"2021-01-23T13:10:50.123+01:00","DHT11":{"Humidity":40}}`, m{Time: 1611407450}},
		"the only relay":           {result, `{"POWER":"ON"}`, m{Relays: map[int]bool{1: true}}},
		"one relay of several":     {"stat/door/POWER2", "OFF", m{Relays: map[int]bool{2: false}}},
		"relays that cannot exist": {result, `{"POWER0":"ON","POWER9":"ON","POWER12":"ON","POWER/":"ON"}`, m{}},
		"a pulse":                  {result, `{"PulseTime1":{"Set":30,"Remaining":30}}`, m{Pulses: map[int]tasmota.Pulse{1: 30}}},
		"a detached switch":        {result, `{"Switch1":{"Action":"ON"}}`, m{Switches: map[int]bool{1: true}}},
		"a switch in mode 15":      {sensor, `{"Switch1":"ON"}`, m{Switches: map[int]bool{1: true}}},
		"a switch in mode 0":       {result, `{"Switch1":{"Action":"TOGGLE"}}`, m{Toggled: true}},
		"the greeting":             {"tele/door/LWT", "Online", m{Connected: true}},
		"the last will":            {"tele/door/LWT", "Offline", m{Gone: true}},
		"telemetry":                {"tele/door/STATE", `{"POWER":"ON"}`, m{}},
	}
}

func TestDecode(t *testing.T) {
	for name, s := range samples() {
		if got, err := tasmota.Decode(s.topic, []byte(s.payload)); err != nil || !reflect.DeepEqual(got, s.want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, s.want)
		}
	}
}

func TestMalformedMessages(t *testing.T) {
	for _, payload := range []string{
		"", "[]", `{"RC522":{}}`, `{"RC522":{"UID":"BA839D7"}}`, `{"RC522":{"UID":12345678}}`, `{"StatusSNS":1}`,
		`{"Wiegand":{"UID":1}}`, `{"Wiegand":{"UID":-1,"Size":26}}`, `{"Wiegand":{"UID":1.5,"Size":26}}`,
		`{"RC522":{"UID":"BA839D07","Data":"","uid":"94D8FC5F"}}`,
		`{"RC522":{"UID":"BA839D07"},"PN532":{"UID":"94D8FC5F"}}`,
		"{}" + strings.Repeat(" ", tasmota.MaxMessage),
	} {
		if m, err := tasmota.Decode(sensor, []byte(payload)); !errors.Is(err, tasmota.ErrMalformed) {
			t.Errorf("%.60q: got %+v, %v", payload, m, err)
		}
	}
}

func TestAPulseAlwaysEnds(t *testing.T) {
	for d, want := range map[time.Duration]tasmota.Pulse{
		-time.Second: 1, 0: 1, 150 * time.Millisecond: 2, 3 * time.Second: 30, 11100 * time.Millisecond: 111,
		11101 * time.Millisecond: 112, 13 * time.Second: 113, 18 * time.Hour: 64900, math.MaxInt64: 64900,
	} {
		if got := tasmota.PulseOf(d); got != want || tasmota.PulseOf(got.Duration()) != got {
			t.Errorf("PulseOf(%v) = %d, which lasts %v; want %d", d, got, got.Duration(), want)
		}
	}
	if c, err := tasmota.PulseTime("door", 1, 0); err == nil {
		t.Errorf("%v would leave the relay on", c)
	}
}

func TestNoCommandSwitchesEveryRelay(t *testing.T) {
	for _, relay := range []int{-1, 0, tasmota.Channels + 1} {
		if c, err := tasmota.Power("door", relay, true); err == nil {
			t.Errorf("relay %d gave %v", relay, c)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, s := range samples() {
		f.Add(s.topic, []byte(s.payload))
	}
	f.Fuzz(func(t *testing.T, topic string, payload []byte) {
		m, err := tasmota.Decode(topic, payload)
		if m.Card != nil && (err != nil || !strings.HasSuffix(topic, "SENSOR") || (len(m.Card.ID) == 0) == (m.Card.Bits == 0)) {
			t.Errorf("got the card %+v, and %v", m.Card, err)
		}
		numbers := slices.Collect(maps.Keys(m.Relays))
		numbers = slices.AppendSeq(slices.AppendSeq(numbers, maps.Keys(m.Pulses)), maps.Keys(m.Switches))
		if slices.ContainsFunc(numbers, func(n int) bool { return n < 1 || n > tasmota.Channels }) {
			t.Errorf("got the channels %v", numbers)
		}
	})
}

func Example() {
	m, _ := tasmota.Decode("tele/entrance/SENSOR", []byte(`{"RC522":{"UID":"BA839D07"}}`))
	pulse, _ := tasmota.PulseTime("entrance", 1, tasmota.PulseOf(5*time.Second))
	on, _ := tasmota.Power("entrance", 1, true)
	fmt.Printf("%X %v %v\n", m.Card.ID, pulse, on)
	// Output: BA839D07 {cmnd/entrance/PulseTime1 50} {cmnd/entrance/POWER1 ON}
}
