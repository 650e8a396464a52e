package serialdev

import "github.com/keyward-project/keyward/internal/device"

// PollingFields describes [Polling], with the board's own fields after its address.
func PollingFields(addressHelp string, own ...device.Field) []device.Field {
	fields := append([]device.Field{device.PortField(), {Key: "address", Label: "Address", Help: addressHelp}}, own...)
	return append(fields,
		device.BaudField(),
		device.Field{Key: "poll", Label: "Time between readings", Help: "A change that is undone sooner can be missed.", Advanced: true},
		device.Field{Key: "timeout", Label: "Time to answer", Help: "Three misses in a row make the board offline.", Advanced: true},
	)
}
