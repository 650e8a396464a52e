package keyward

import "github.com/keyward-project/keyward/internal/device"

func fields() []device.Field {
	port, topic := device.PortField(), device.TopicField()
	port.Required = false
	topic.Required, topic.Help = false, "In place of a port, for a controller on the network."
	return []device.Field{
		port,
		topic,
		device.FormatField(),
		{Key: "slots", Label: "Slots", Help: "How many are in use, or 0 for a door's controller."},
		{Key: "outputs", Label: "Outputs", Help: "How many are in use. Every slot counts as one."},
		{Key: "inputs", Label: "Inputs", Help: "How many are in use."},
		{Key: "key_file", Label: "Key file", Help: "On the gateway. It holds the controller's key, as 32 hexadecimal digits.", Required: true, SecretFile: true},
		{Key: "bootloader", Label: "Wait for its bootloader", Help: "For an Arduino, which does not start while the gateway is calling it."},
		{Key: "ascii", Label: "Its display has only A to Z", Help: "Other letters are then sent without their accents.", Advanced: true},
		device.BaudField(),
	}
}
