package gpio

import "github.com/keyward-project/keyward/internal/device"

func fields() []device.Field {
	return []device.Field{
		{Key: "output_lines", Label: "Lines of the relays", Help: "GPIO numbers, not pin numbers, such as 17, 27. The first is output 1."},
		{Key: "unlock_level", Label: "A relay is on while its line is", Help: "The wrong choice holds every lock open, so try it with the locks disconnected.", Choices: []device.Choice{
			{Value: levelHigh, Label: "High"}, {Value: levelLow, Label: "Low"},
		}},
		{Key: "input_lines", Label: "Lines of the switches", Help: "GPIO numbers, such as 5, 6. The first is input 1."},
		{Key: "wiegand_lines", Label: "Lines of a Wiegand reader", Help: "D0 and then D1, such as 23, 24. A reader's 5 V lines need a level shifter."},
		device.FormatField(),
		{Key: "keypad", Label: "The reader has a keypad", Help: "It must send each key by itself, as 4 or 8 bits."},
		{Key: "chip", Label: "GPIO chip", Help: "Its label. Leave this empty for a Raspberry Pi's header.", Advanced: true},
		{Key: "pull", Label: "Switches connect a line to", Help: "An input is active while its switch is closed.", Advanced: true, Choices: []device.Choice{
			{Value: pullUp, Label: "Ground (the line is pulled up)"}, {Value: pullDown, Label: "3.3 V (the line is pulled down)"},
		}},
		{Key: "frame_gap", Label: "Silence that ends a card", Help: "It must be longer than the time between two of the reader's bits.", Advanced: true},
		device.RepeatGapField(),
	}
}
