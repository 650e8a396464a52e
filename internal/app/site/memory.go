package site

import (
	"os"
	"runtime"
	"runtime/debug"
)

// A large policy is nearly all of a gateway's heap, and by default the collector
// would let garbage grow to as much again. A quarter is enough. The ballast is
// never touched, so it takes no memory, but a quarter of it is room for garbage
// too, which keeps a small gateway from collecting all the time.
const (
	gcPercent   = 25
	ballastSize = 12 << 20
)

// tuneGC tunes the garbage collector for a gateway, unless GOGC says otherwise.
// It returns what undoes that.
func tuneGC() (undo func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	ballast, before := make([]byte, ballastSize), debug.SetGCPercent(gcPercent)
	return func() {
		debug.SetGCPercent(before)
		runtime.KeepAlive(ballast)
	}
}
