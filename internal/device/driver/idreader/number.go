package idreader

import (
	codec "github.com/keyward-project/keyward/firmware-protocol/idreader"
	"github.com/keyward-project/keyward/internal/device/driver/serialdev"
	"github.com/keyward-project/keyward/internal/yamlfile"
)

const (
	orderNormal, orderReversed = "normal", "reversed"
	maxIDBytes                 = 16
)

// Number is the settings that say how a reader writes an id as a line of digits.
type Number struct {
	// Radix has no default, because 12345678 is a number in both.
	Radix     int    `yaml:"radix"`
	ByteOrder string `yaml:"byte_order"`
	Digits    int    `yaml:"digits"`
	IDBytes   int    `yaml:"id_bytes"`
}

// DefaultNumber returns the defaults.
func DefaultNumber() Number { return Number{ByteOrder: orderNormal} }

// Check reports the first invalid setting.
func (n Number) Check() error {
	switch {
	case n.Radix != 10 && n.Radix != 16:
		return yamlfile.KeyErrorf("radix", "must be 10 for a reader that sends decimal numbers, or 16 for hex")
	case n.ByteOrder != orderNormal && n.ByteOrder != orderReversed:
		return yamlfile.KeyErrorf("byte_order", "must be %s or %s, not %q", orderNormal, orderReversed, n.ByteOrder)
	}
	return serialdev.FirstError(
		serialdev.Between("digits", n.Digits, 0, codec.MaxLine),
		serialdev.Between("id_bytes", n.IDBytes, 0, maxIDBytes),
	)
}

// Codec returns the codec of such lines.
func (n Number) Codec() codec.Line {
	return codec.Line{Radix: n.Radix, Digits: n.Digits, Bytes: n.IDBytes, Reversed: n.ByteOrder == orderReversed}
}
