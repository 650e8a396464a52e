package tasmota

import "github.com/keyward-project/keyward/internal/device"

func fields() []device.Field {
	format := device.ShortFormatField()
	format.Help, format.Advanced, format.Several = "Without one, it follows from the kind of reader.", true, true
	return []device.Field{
		device.TopicField(),
		{Key: "keypad", Label: "The reader has a keypad", Help: "For a Wiegand keypad. The board needs SetOption124 1."},
		format,
	}
}
