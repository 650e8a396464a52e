package esphome_test

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/firmware-protocol/esphome"
)

// samples are keyed by the topic's suffix, a space and the payload.
func samples() map[string]esphome.Message {
	return map[string]esphome.Message{
		`/badge {"uid":"74-10-37-94","uptime":60}`:         {Kind: esphome.UID, ID: []byte{0x74, 0x10, 0x37, 0x94}, Uptime: 60},
		`/badge {"number":9357203}`:                        {Kind: esphome.Number, Number: 9357203},
		`/badge {"bits":26,"number":"49767645"}`:           {Kind: esphome.Frame, Bits: 26, Number: 49767645},
		`/badge {"bits":64,"number":18446744073709551615}`: {Kind: esphome.Frame, Bits: 64, Number: math.MaxUint64},
		"/status online":                                   {Kind: esphome.Online},
		"/status offline":                                  {Kind: esphome.Gone},
		"/uptime 60":                                       {Kind: esphome.Online, Uptime: 60},
		"/input/2 ON":                                      {Kind: esphome.Input, Channel: 2, Active: true},
		"/output/8 OFF":                                    {Kind: esphome.Output, Channel: 8},
	}
}

func decode(line string) (esphome.Message, error) {
	suffix, payload, _ := strings.Cut(line, " ")
	return esphome.Decode(suffix, []byte(payload))
}

func TestDecode(t *testing.T) {
	for line, want := range samples() {
		if got, err := decode(line); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v; want %+v", line, got, err, want)
		}
	}
}

func TestMalformedMessages(t *testing.T) {
	for _, line := range []string{
		"/badge ", "/badge {}", "/badge 74-10-37-94", `/badge {"uid":"74-1"}`, `/badge {"uid":"-"}`, `/badge {"uid":"74","number":1}`,
		`/badge {"uid":"74","bits":8}`, `/badge {"number":-1}`, `/badge {"bits":4,"number":16}`, `/badge {"bits":65,"number":1}`,
		`/badge {"number":1}` + strings.Repeat(" ", esphome.MaxMessage),
		"/input/0 ON", "/input/33 ON", "/output/9 ON", "/input/1 open", "/uptime soon", "/status ON",
	} {
		if m, err := decode(line); !errors.Is(err, esphome.ErrMalformed) {
			t.Errorf("%.60q: got %+v, %v", line, m, err)
		}
	}
}

func TestAnUnlockAlwaysEnds(t *testing.T) {
	for d, want := range map[time.Duration]string{0: "1", 5 * time.Second: "5000", math.MaxInt64: "86400000"} {
		if got, err := esphome.Unlock("door", 1, d); err != nil || got.Payload != want {
			t.Errorf("%v: got %v, %v; want %s ms", d, got, err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for line := range samples() {
		f.Add(line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		m, err := decode(line)
		switch {
		case (err == nil) != (m.Kind != 0):
			t.Errorf("got %+v with %v", m, err)
		case m.Channel < 0 || m.Channel > esphome.Inputs, m.Kind == esphome.Output && m.Channel > esphome.Channels,
			m.Bits > 64, (m.Kind == esphome.UID) != (len(m.ID) > 0):
			t.Errorf("out of range: %+v", m)
		}
	})
}

func Example() {
	m, _ := esphome.Decode("/badge", []byte(`{"uid":"74-10-37-94","uptime":60}`))
	unlock, _ := esphome.Unlock("workshop", 1, 5*time.Second)
	fmt.Printf("%X %v\n", m.ID, unlock)
	// Output: 74103794 {workshop/unlock/1 5000}
}
