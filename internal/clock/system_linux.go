package clock

import (
	"io/fs"
	"os"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

func sinceBoot() (boot string, uptime time.Duration) {
	var ts unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts); err != nil {
		return "", 0
	}
	return readText(os.DirFS("/"), "proc/sys/kernel/random/boot_id"), time.Duration(ts.Nano())
}

// Synchronised implements [Host]. The kernel forgets that it was when the clock
// is set.
func (*System) Synchronised() bool {
	state, err := unix.Adjtimex(&unix.Timex{})
	return err == nil && state != unix.TIME_ERROR
}

// HardwareClock implements [Host].
func (*System) HardwareClock() (time.Time, bool) { return hardwareClock(os.DirFS("/"), time.Local) }

func hardwareClock(root fs.FS, local *time.Location) (time.Time, bool) {
	// The kernel says 1 for any time that it could read, however wrong.
	if readText(root, "sys/class/rtc/rtc0/hctosys") != "1" {
		return time.Time{}, false
	}
	zone := time.UTC
	if strings.HasSuffix(readText(root, "etc/adjtime"), "LOCAL") {
		zone = local
	}
	seconds, err := strconv.ParseInt(readText(root, "sys/class/rtc/rtc0/since_epoch"), 10, 64)
	// The kernel counts the seconds as if the clock showed UTC.
	t := time.Unix(seconds, 0).UTC()
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, zone), err == nil
}

// GuessesAtBoot implements [Host]. It is true under systemd, which makes this folder.
func (*System) GuessesAtBoot() bool {
	_, err := os.Stat("/run/systemd/system")
	return err == nil
}

// readText returns the text of a file, or nothing if it is not there.
func readText(root fs.FS, path string) string {
	text, _ := fs.ReadFile(root, path)
	return strings.TrimSpace(string(text))
}
