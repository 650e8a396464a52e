package testenv

import "runtime"

// Allocated returns how many bytes the process allocates while work runs, garbage
// included. A test that calls it must not be parallel.
func Allocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}
