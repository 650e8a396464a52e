package serialbus

// Line says where a device is and how fast it speaks. The framing is 8N1.
type Line struct {
	// Port is a device path, or tcp://host:port for a serial-to-Ethernet adapter.
	Port string `yaml:"port"`
	Baud int    `yaml:"baud"`
}
