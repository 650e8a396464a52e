//go:build !linux

package store

func writeLockHolder(string) (process, bool) { return process{}, false }
