package modbusrelay

import (
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
)

func fields() []device.Field {
	return serialdev.PollingFields("The board's Modbus unit, from 1 to 247.",
		device.Field{Key: "outputs", Label: "Relays", Help: "How many are in use, counted from the first."},
		device.Field{Key: "inputs", Label: "Inputs", Help: "How many are in use, counted from the first."},
		device.Field{
			Key: "pulse", Label: "Who ends an unlock", Help: "If the gateway does, its crash can leave a lock powered.",
			Choices: []device.Choice{{Value: pulseBoard, Label: "The board (Waveshare)"}, {Value: pulseGateway, Label: "The gateway (other makes)"}},
		},
	)
}
