package lockboard

import (
	"github.com/keyward-project/keyward/internal/device"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
)

// fields describes [Settings], and then a board's own settings.
func fields(addressHelp string, own ...device.Field) []device.Field {
	return append(serialdev.PollingFields(addressHelp,
		device.Field{Key: "slots", Label: "Slots", Help: "How many locks are wired, counted from the first."},
		device.Field{
			Key: "check_latch", Label: "Check that the latch opens", Advanced: true,
			Help: "Switch this off for locks whose switch changes only when someone pulls the door.",
		},
	), own...)
}

func kerongFields() []device.Field { return fields("As set on the board, counted from 0.") }

func lock8AFields() []device.Field {
	return fields("As set on the DIP switches, counted from 1.",
		device.Field{Key: "invert", Label: "The switches open when a door is shut", Help: "For a board that shows every shut door as open.", Advanced: true},
		device.Field{Key: "bitmap_bytes", Label: "Bytes in a report of all latches", Help: "It is 3 even with 8 locks, and 4 on larger boards.", Advanced: true},
		device.Field{Key: "low_first", Label: "Locks 1 to 8 are reported first", Help: "For a board that shows the wrong slot as open.", Advanced: true},
	)
}
