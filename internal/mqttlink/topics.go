package mqttlink

// Topics are the topic filters that one device uses. On the embedded broker
// its password is good for these alone.
type Topics struct {
	// Publishes is where the device sends, and Subscribes where it listens.
	Publishes, Subscribes []string
}
