package clock

import (
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

func sinceBoot() (boot string, uptime time.Duration) {
	var ts unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts); err != nil {
		return "", 0
	}
	return kernelSays("/proc/sys/kernel/random/boot_id"), time.Duration(ts.Nano())
}

// Synchronised implements [Host]. The kernel forgets that it was when the clock
// is set.
func (*System) Synchronised() bool {
	state, err := unix.Adjtimex(&unix.Timex{})
	return err == nil && state != unix.TIME_ERROR
}

// Battery implements [Host].
func (*System) Battery() bool { return kernelSays("/sys/class/rtc/rtc0/hctosys") == "1" }

// kernelSays returns the text of a kernel file, or nothing if it is not there.
func kernelSays(path string) string {
	text, _ := os.ReadFile(path)
	return strings.TrimSpace(string(text))
}
