//go:build !linux

package clock

import "time"

// Without a name for the boot, every start counts as one.
func sinceBoot() (boot string, uptime time.Duration) { return "", 0 }

// Synchronised implements [Host]. Only Linux can tell.
func (*System) Synchronised() bool { return false }

// HardwareClock implements [Host]. Only Linux can tell.
func (*System) HardwareClock() (time.Time, bool) { return time.Time{}, false }

// GuessesAtBoot implements [Host]. Only Linux can tell.
func (*System) GuessesAtBoot() bool { return false }
