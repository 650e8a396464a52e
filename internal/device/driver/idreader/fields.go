package idreader

import "github.com/keyward-project/keyward/internal/device"

func fields() []device.Field {
	return []device.Field{
		device.PortField(),
		device.ShortFormatField(),
		device.BaudField(),
		device.RepeatGapField(),
		{Key: "confirm", Label: "Wait for the same id twice", Help: "Keeps noise out. Only for a reader that repeats a held card.", Advanced: true},
	}
}

// NumberFields describes [Number].
func NumberFields() []device.Field {
	return []device.Field{
		{Key: "radix", Label: "Numbers are sent in", Help: "The reader's manual says which.", Required: true, Choices: []device.Choice{
			{Value: "10", Label: "Decimal"}, {Value: "16", Label: "Hexadecimal"},
		}},
		{Key: "byte_order", Label: "Order of bytes", Help: "It is reversed if the number's lowest byte is the card's first.", Advanced: true, Choices: []device.Choice{
			{Value: orderNormal, Label: "Normal"}, {Value: orderReversed, Label: "Reversed"},
		}},
		{Key: "digits", Label: "Digits in a number", Help: "With 0, any length is taken, so a line that lost a digit is another card.", Advanced: true},
		{Key: "id_bytes", Label: "Bytes in an id", Help: "For a reader that drops leading zeros. With 0, it follows from the number.", Advanced: true},
	}
}
