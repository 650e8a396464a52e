package osdp

import (
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/reader"
)

func fields() []device.Field {
	format := device.FormatField()
	format.Initial, format.Help = string(reader.H10301), "Choose none for a module with only inputs and outputs."
	return []device.Field{
		device.PortField(),
		{Key: "address", Label: "Address", Help: "From 0 to 126, as set in the reader."},
		format,
		device.BaudField(),
		{
			Key: "secure_channel", Label: "Secure Channel", Advanced: true,
			Help: "Without it, anyone on the reader's cable can copy badges and PINs, and open its door.",
		},
		{Key: "key_file", Label: "Key file", Help: "On the gateway. Pairing writes the reader's key there.", SecretFile: true, Advanced: true},
		{Key: "checksum", Label: "Use a checksum", Help: "For a reader that cannot do the CRC.", Advanced: true},
		{Key: "reader_number", Label: "Reader number", Help: "Which of the readers behind a converter is meant.", Advanced: true},
		{Key: "poll_every", Label: "Time between polls", Help: "From 10ms to 1s.", Advanced: true},
		{Key: "reply_within", Label: "Time to answer", Help: "From 20ms to 1s. Raise it on a slow network.", Advanced: true},
	}
}
