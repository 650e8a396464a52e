package homeassistant

import (
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/version"
)

// topics names the topics of one site.
type topics struct{ discovery, site string }

func (t topics) root() string               { return "keyward-ha/" + t.site }
func (t topics) availability() string       { return t.root() + "/availability" }
func (t topics) state(device string) string { return t.root() + "/state/" + device }
func (t topics) config(device string) string {
	return t.discovery + "/device/" + t.unique(device) + "/config"
}
func (t topics) birth() string { return t.discovery + "/status" }

// unique returns a device's id among those of all sites.
func (t topics) unique(device string) string { return "keyward_" + t.site + "_" + device }

// discovery is the payload that announces a device. It has no field for a command.
type discovery struct {
	Device           deviceInfo        `json:"device"`
	Origin           origin            `json:"origin"`
	Components       map[string]entity `json:"components"`
	StateTopic       string            `json:"state_topic"`
	Availability     []availability    `json:"availability"`
	AvailabilityMode string            `json:"availability_mode"`
}

type deviceInfo struct {
	Identifiers  []string `json:"identifiers"`
	Name         string   `json:"name"`
	Manufacturer string   `json:"manufacturer"`
	Model        string   `json:"model"`
}

type origin struct {
	Name    string `json:"name"`
	Version string `json:"sw_version"`
}

type availability struct {
	Topic    string `json:"topic"`
	Template string `json:"value_template,omitempty"`
}

type entity struct {
	// field is the one of the device's state that the entity shows.
	field string

	Platform           string              `json:"platform"`
	UniqueID           string              `json:"unique_id"`
	Name               string              `json:"name"`
	Class              string              `json:"device_class,omitempty"`
	Options            []decision.KeyState `json:"options,omitempty"`
	Template           string              `json:"value_template"`
	AttributesTopic    string              `json:"json_attributes_topic,omitempty"`
	AttributesTemplate string              `json:"json_attributes_template,omitempty"`
}

func binarySensor(field, name, class string) entity {
	return entity{field: field, Platform: "binary_sensor", Name: name, Class: class}
}

// model is a kind of device.
type model string

const (
	doorModel model = "Door"
	keyModel  model = "Key"
	siteModel model = "Site"
)

func (m model) entities() []entity {
	switch m {
	case doorModel:
		return []entity{
			binarySensor("unlocked", "Lock", "lock"), binarySensor("open", "Door", "door"),
			binarySensor("forced", "Forced", "problem"), binarySensor("held", "Held open", "problem"),
			binarySensor("lockdown", "Lockdown", ""), binarySensor("fire", "Fire release", "safety"),
		}
	case keyModel:
		states := []decision.KeyState{decision.Available, decision.Reserved, decision.Issued, decision.Missing}
		return []entity{
			{field: "state", Platform: "sensor", Name: "State", Class: "enum", Options: states},
			binarySensor("overdue", "Overdue", "problem"), binarySensor("out_of_service", "Out of service", "problem"),
		}
	default:
		return []entity{
			binarySensor("alarm", "Alarm", "problem"),
			{field: "open_alarms", Platform: "sensor", Name: "Open alarms"},
			{field: "latest_alarm", Platform: "sensor", Name: "Latest alarm", AttributesTemplate: "{{ {'alarms': value_json.alarms} | tojson }}"},
		}
	}
}

func (t topics) discoveryOf(d device) discovery {
	components := map[string]entity{}
	for _, e := range d.model.entities() {
		// Home Assistant reads None as unknown.
		e.UniqueID, e.Template = t.unique(d.id)+"_"+e.field, "{{ value_json."+e.field+" | default('None') }}"
		if e.AttributesTemplate != "" {
			e.AttributesTopic = t.state(d.id)
		}
		components[e.field] = e
	}
	return discovery{
		Device:     deviceInfo{Identifiers: []string{t.unique(d.id)}, Name: d.name, Manufacturer: "Keyward", Model: string(d.model)},
		Origin:     origin{Name: "Keyward", Version: version.String()},
		Components: components, StateTopic: t.state(d.id), AvailabilityMode: "all",
		Availability: []availability{{Topic: t.availability()}, {Topic: t.state(d.id), Template: "{{ value_json.availability }}"}},
	}
}
