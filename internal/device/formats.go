package device

import (
	"github.com/keyward-project/keyward/internal/yamlfile"
	"github.com/keyward-project/keyward/reader"
)

// CheckFormats checks the setting "format" of a device that says how long each frame is.
func CheckFormats(formats reader.FormatList) error {
	if err := formats.Check(); err != nil {
		return yamlfile.KeyErrorf("format", "%w", err)
	}
	return nil
}

// CheckOneFormat checks the setting "format" of a device that does not.
func CheckOneFormat(formats reader.FormatList) error {
	if len(formats) > 1 {
		return yamlfile.KeyErrorf("format", "this device does not say how many bits a card has, so it cannot tell formats apart (keep one of them)")
	}
	return CheckFormats(formats)
}
