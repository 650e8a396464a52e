package esphome

import "github.com/keyward-project/keyward/internal/device"

func fields() []device.Field {
	return []device.Field{
		device.TopicField(),
		device.FormatField(),
		{Key: "keypad", Label: "The reader has a keypad", Help: "For a Wiegand reader on which people type a PIN or a code."},
	}
}
