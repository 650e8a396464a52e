package main

import (
	"math"
	"os"
	"slices"
	"time"
)

// timings are repeated measurements of one thing.
type timings []time.Duration

func (t timings) median() time.Duration { return t.quantile(0.5) }
func (t timings) p99() time.Duration    { return t.quantile(0.99) }

// quantile returns the least timing that this share of them does not exceed.
func (t timings) quantile(share float64) time.Duration {
	return slices.Sorted(slices.Values(t))[int(math.Ceil(share*float64(len(t))))-1]
}

// timed returns how long work takes.
func timed(work func()) time.Duration {
	began := time.Now()
	work()
	return time.Since(began)
}

// appendDurably is the least that keeps an event through a power cut.
func appendDurably(file *os.File) error {
	var event [256]byte
	if _, err := file.Write(event[:]); err != nil {
		return err
	}
	return file.Sync()
}

// fsyncTime describes the disk under a folder.
func fsyncTime(dir string) string {
	file, err := os.CreateTemp(dir, "fsync")
	if err != nil {
		return "an unknown time"
	}
	defer file.Close()
	var all timings
	for range 101 {
		all = append(all, timed(func() { err = appendDurably(file) }))
		if err != nil {
			return "an unknown time"
		}
	}
	return short(all.median())
}
