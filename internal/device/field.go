package device

import (
	"slices"

	"github.com/keyward-project/keyward/reader"
)

// Field describes one setting of a driver, so that a form can be drawn for it.
// Its type and its default are those of the setting in [Driver.Settings].
type Field struct {
	// Key is the setting's `yaml` tag.
	Key string
	// Label is a few words, and Help a sentence or two, for someone who has not
	// read the manual.
	Label, Help string
	// Choices, if there are any, are the only values that the setting takes.
	Choices []Choice
	// Several says that it takes a list of them too.
	Several bool
	// Initial is what a new device's form suggests in place of the default.
	Initial string
	// Required says that the setting has no default, and Advanced that few need to change it.
	Required, Advanced bool
	// Port says that the setting names an adapter or a device node, and SecretFile
	// that it names a file on the gateway which holds a key.
	Port, SecretFile bool
}

// Choice is a value as the configuration file spells it, and what a form calls it.
type Choice struct{ Value, Label string }

// PortField describes the port of a [serialbus.Line].
func PortField() Field {
	return Field{
		Key: "port", Label: "Port", Required: true, Port: true,
		Help: "The adapter that it is wired to, or tcp://host:port for a serial-to-Ethernet adapter.",
	}
}

// BaudField describes the speed of a [serialbus.Line].
func BaudField() Field {
	return Field{Key: "baud", Label: "Speed", Help: "In baud. All devices on one port have the same.", Advanced: true}
}

// TopicField describes the setting "topic" of an MQTT device.
func TopicField() Field {
	return Field{Key: "topic", Label: "MQTT topic", Help: "As set on the device.", Required: true}
}

// RepeatGapField describes the setting "repeat_gap" of a reader.
func RepeatGapField() Field {
	return Field{Key: "repeat_gap", Label: "Time before a card is read again", Help: "A card must be away for this long. A held card is one read.", Advanced: true}
}

// FormatField describes the setting "format" of a reader that takes these
// formats, one at a time, or else any list of formats.
func FormatField(only ...reader.Format) Field {
	f := Field{Key: "format", Label: "Kind of badge", Help: "How the bits of a card become a badge's number.", Several: len(only) == 0}
	for _, c := range []struct {
		format reader.Format
		label  string
	}{
		{reader.UID, "13.56 MHz card, such as MIFARE"},
		{reader.UIDReversed, "13.56 MHz card, last byte first"},
		{reader.EM4100, "125 kHz card (EM4100)"},
		{reader.H10301, "Wiegand, 26 bits (H10301)"},
		{reader.H10306, "Wiegand, 34 bits (H10306)"},
		{reader.H10302, "Wiegand, 37 bits (H10302)"},
		{reader.H10304, "Wiegand, 37 bits with a facility code (H10304)"},
		{reader.Corporate35, "Corporate 1000, 35 bits"},
		{reader.Corporate48, "Corporate 1000, 48 bits"},
		{reader.Raw, "Any card, unchecked"},
	} {
		if len(only) == 0 || slices.Contains(only, c.format) {
			f.Choices = append(f.Choices, Choice{string(c.format), c.label})
		}
	}
	return f
}

// ShortFormatField is [FormatField] for a reader that gives a card's id, or a
// frame of at most 34 bits.
func ShortFormatField() Field {
	return FormatField(reader.UID, reader.UIDReversed, reader.EM4100, reader.H10301, reader.H10306, reader.Raw)
}
