package esphome_test

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/goccy/go-yaml"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/broker/brokertest"
	"github.com/keyward-project/keyward/internal/device/driver/drivertest"
	"github.com/keyward-project/keyward/internal/device/driver/esphome"
	"github.com/keyward-project/keyward/internal/device/mqttlink"
	"github.com/keyward-project/keyward/internal/device/sim/esphomesim"
)

func TestConformance(t *testing.T) {
	t.Parallel()
	drivertest.Run(t, drivertest.Subject{
		Driver: esphome.Driver(),
		MQTT: func(t *testing.T, broker mqttlink.Options, _ string) drivertest.Simulated {
			d, err := esphomesim.New(esphomesim.Options{Broker: broker, Topic: "workshop", Channels: 8})
			if err != nil {
				t.Fatal(err)
			}
			s := drivertest.OnBoard(t, broker, d, "topic: workshop, keypad: true", "uid:BA839D07", "uid:04AF68DAC85A80", "uid:00000000")
			s.Press = d.Press
			return s
		},
	})
}

func TestSettings(t *testing.T) {
	drivertest.ExpectRefused(t, esphome.Driver(), map[string]string{"": "topic: missing", "topic: a/": "empty level"})
}

func TestReaders(t *testing.T) {
	t.Parallel()
	b := brokertest.Embedded(t)
	for name, c := range map[string]struct {
		format, read string
		want         decision.Badge
		fault        device.Fault
	}{
		"RC522 or PN532":     {format: "uid", read: `"uid":"74-10-37-94"`, want: "uid:74103794"},
		"RDM6300":            {format: "em4100", read: `"number":9357203`, want: "em4100:0009357203"},
		"Wiegand":            {format: "h10301", read: `"bits":26,"number":"49767645"`, want: "h10301:123:45678"},
		"wrong parity":       {format: "h10301", read: `"bits":26,"number":"49767644"`, fault: device.FaultParity},
		"another length":     {format: "h10306", read: `"bits":26,"number":"49767645"`, fault: device.FaultFormat},
		"an unwanted keypad": {format: "raw", read: `"bits":4,"number":"1"`, fault: device.FaultFormat},
	} {
		t.Run(name, func(t *testing.T) {
			w, _ := drivertest.NewRig(t).Watch(b.Options, esphome.Driver(), "topic: workshop, format: "+c.format, "workshop/badge")
			brokertest.Connect(t, b.Options).Say("workshop/badge", fmt.Sprintf(`{%s,"uptime":60}`, c.read))
			if c.want != "" {
				w.ExpectReads(c.want)
			} else {
				w.AwaitFault(c.fault)
			}
		})
	}
}

func TestTheSampleDeviceFilesUseEveryTopicAndNoOther(t *testing.T) {
	for _, name := range []string{"esphome-door.yaml", "esphome-cabinet.yaml"} {
		t.Run(name, func(t *testing.T) { checkTopics(t, name) })
	}
}

func checkTopics(t *testing.T, name string) {
	file, err := os.ReadFile("../../../../docs/devices/" + name)
	if err != nil {
		t.Fatal(err)
	}
	var sample struct {
		Substitutions struct{ Topic string }
	}
	if err := yaml.Unmarshal(file, &sample); err != nil {
		t.Fatal(err)
	}
	settings, err := drivertest.Configure(esphome.Driver(), "topic: "+sample.Substitutions.Topic)
	if err != nil {
		t.Fatal(err)
	}
	used := []string{sample.Substitutions.Topic + "/status"} // ESPHome's own
	for _, match := range regexp.MustCompile(`\$\{topic\}(/\w+)(/\d+)?`).FindAllStringSubmatch(string(file), -1) {
		topic := sample.Substitutions.Topic + match[1]
		if match[2] != "" {
			topic += "/+"
		}
		used = append(used, topic)
	}
	slices.Sort(used)
	topics := settings.Describe().Topics
	want := slices.Sorted(slices.Values(slices.Concat(topics.Publishes, topics.Subscribes)))
	if used = slices.Compact(used); !slices.Equal(used, want) {
		t.Errorf("the file uses %v, and the driver %v", used, want)
	}
}
