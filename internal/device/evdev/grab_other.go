//go:build !linux

package evdev

import (
	"errors"
	"os"
)

// Grab opens a keyboard for this process alone.
func Grab(string) (*os.File, error) {
	return nil, errors.New("readers that act as keyboards work only on Linux")
}
