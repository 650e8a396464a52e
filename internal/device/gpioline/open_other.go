//go:build !linux

package gpioline

import "errors"

// Open is the [Opener] of this machine's lines.
func Open(Request) (Lines, error) { return nil, errors.New("GPIO lines work only on Linux") }
