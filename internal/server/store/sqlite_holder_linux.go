package store

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// walWriteLock is the byte of the -shm file that SQLite's writer locks.
const walWriteLock = 120

// writeLockHolder finds the writer of a database in the kernel's list of locks.
// Asking through the file itself would drop this process's own locks on it.
func writeLockHolder(path string) (process, bool) {
	var shared unix.Stat_t
	locks, err := os.ReadFile("/proc/locks")
	if err != nil || unix.Stat(path+"-shm", &shared) != nil {
		return process{}, false
	}
	for line := range strings.Lines(string(locks)) {
		var number, pid, first, last int
		var file string
		_, err := fmt.Sscanf(line, "%d: POSIX ADVISORY WRITE %d %s %d %d", &number, &pid, &file, &first, &last)
		// The device is left out, because overlay and btrfs give stat another one.
		if err == nil && strings.HasSuffix(file, fmt.Sprintf(":%d", shared.Ino)) && first <= walWriteLock && walWriteLock <= last {
			return describeProcess(pid)
		}
	}
	return process{}, false
}

// describeProcess reads "PID (NAME) STATE ...", where NAME may hold anything.
func describeProcess(pid int) (process, bool) {
	raw, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	stat := string(raw)
	start, end := strings.IndexByte(stat, '('), strings.LastIndexByte(stat, ')')
	if err != nil || start < 0 || end < start {
		return process{}, false
	}
	return process{id: pid, name: stat[start+1 : end], stopped: strings.HasPrefix(strings.ToUpper(stat[end:]), ") T")}, true
}
