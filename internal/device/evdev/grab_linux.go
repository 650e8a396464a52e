package evdev

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// EVIOCGRAB and EVIOCSCLOCKID, as x86, ARM and RISC-V number them.
const ioctlGrab, ioctlSetClock = 0x40044590, 0x400445A0

// Grab opens a keyboard for this process alone: until the file is closed, the console
// gets none of its keys. Each read returns whole events, and takes a deadline.
func Grab(path string) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%w (plug the reader in, and look for its name under /dev/input/by-id)", err)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%w (if this is a reader and no keyboard, run `sudo touch /etc/keyward/readers/%s` and plug it in again)", err, usbID(path))
	case err != nil:
		return nil, err
	}
	if err := grab(f); err != nil {
		_ = f.Close() // It was never read.
		if errors.Is(err, unix.EBUSY) {
			return nil, fmt.Errorf("another program has taken %s for itself (stop that one)", path)
		}
		return nil, fmt.Errorf("take %s as a keyboard: %w (use the name that ends in -event-kbd)", path, err)
	}
	return f, nil
}

func grab(f *os.File) error {
	conn, err := f.SyscallConn()
	if err != nil {
		return err
	}
	var failure error
	err = conn.Control(func(fd uintptr) {
		if failure = unix.IoctlSetPointerInt(int(fd), ioctlSetClock, unix.CLOCK_MONOTONIC); failure == nil {
			failure = unix.IoctlSetInt(int(fd), ioctlGrab, 1)
		}
	})
	return cmp.Or(err, failure)
}

// usbID returns a device's vendor and product as lsusb and udev write them.
func usbID(path string) string {
	node, _ := filepath.EvalSymlinks(path)
	read := func(name string) string {
		text, _ := os.ReadFile(filepath.Join("/sys/class/input", filepath.Base(node), "device/id", name))
		return cmp.Or(strings.TrimSpace(string(text)), strings.ToUpper(name))
	}
	return read("vendor") + ":" + read("product")
}
