package mqttlink

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Topics are the topic filters that one device uses. On the embedded broker
// its password is good for these alone.
type Topics struct {
	// Publishes is where the device sends, and Subscribes where it listens.
	Publishes, Subscribes []string
}

// maxTopic is the length in bytes of the longest topic in a device's settings.
const maxTopic = 128

// CheckTopic reports why a topic from a device's settings cannot be used. It
// accepts only what means the same on every broker, and no wildcard, which
// would let one device's badges count at another's door.
func CheckTopic(topic string) error {
	switch {
	case topic == "":
		return errors.New("missing (copy it from the device's MQTT settings)")
	case len(topic) > maxTopic:
		return fmt.Errorf("longer than %d bytes", maxTopic)
	case slices.Contains(strings.Split(topic, "/")[1:], "") || topic == "/":
		return fmt.Errorf("%q has an empty level (remove the last or the doubled /)", topic)
	case strings.HasPrefix(topic, "$"):
		return fmt.Errorf("%q starts with $, which brokers keep for themselves", topic)
	}
	for _, r := range topic {
		if strings.ContainsRune("+#*>", r) || r == ' ' || r == utf8.RuneError || !unicode.IsPrint(r) {
			return fmt.Errorf("%q holds %q (use letters, digits, '-', '_' and '/', here and on the device)", topic, r)
		}
	}
	return nil
}
