package esprfid

import (
	"github.com/keyward-project/keyward/firmware-protocol/esprfid"
	"github.com/keyward-project/keyward/internal/device"
)

func fields() []device.Field {
	return []device.Field{
		device.TopicField(),
		{Key: "version", Label: "Firmware", Help: "The two versions listen on different topics.", Choices: []device.Choice{
			{Value: string(esprfid.V20), Label: "2.0"}, {Value: string(esprfid.V13), Label: "1.3"},
		}},
		device.ShortFormatField(),
		{Key: "keypad", Label: "The reader has a keypad", Help: "Say so if it has one, so that a typed number never counts as a card."},
		{Key: "reader", Label: "Reader", Help: "Without one, it follows from the kind of badge.", Advanced: true, Choices: []device.Choice{
			{Value: string(RC522), Label: "RC522"}, {Value: string(PN532), Label: "PN532"},
			{Value: string(RDM6300), Label: "RDM6300"}, {Value: string(Wiegand), Label: "Wiegand"},
		}},
		{Key: "relays", Label: "Relays", Help: "How many are set up on the device.", Advanced: true},
		{Key: "ip", Label: "IP address", Help: "Without one, it is learned from the device.", Advanced: true},
		{Key: "heartbeat", Label: "Sync rate", Help: "As set on the device, which is offline after two and a half of these in silence.", Advanced: true},
	}
}
