package serialbus

import (
	"io"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A polled bus makes small reads and writes all day. The library's Read keeps a
// thread in select, and every ordinary system call wakes the runtime's monitor
// thread, which then costs more than the polling itself. So the port waits in
// the runtime's poller, and uses raw calls, which is safe as they never block.

// Read returns the next bytes to arrive.
func (p *localPort) Read(buf []byte) (n int, err error) {
	raw, err := p.file.SyscallConn()
	if err != nil {
		return 0, err
	}
	var errno unix.Errno
	err = raw.Read(func(fd uintptr) bool {
		n, errno = transfer(unix.SYS_READ, fd, buf)
		return errno != unix.EAGAIN
	})
	switch {
	case err != nil:
		return 0, err
	case errno != 0:
		return 0, os.NewSyscallError("read", errno)
	case n == 0:
		return 0, io.EOF // how an unplugged adapter reads
	}
	return n, nil
}

// tryWrite writes as much as the port takes at once. It leaves any failure to the
// ordinary write that follows.
func (p *localPort) tryWrite(frame []byte) (n int) {
	if raw, err := p.file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { n, _ = transfer(unix.SYS_WRITE, fd, frame) })
	}
	return n
}

func transfer(call, fd uintptr, buf []byte) (int, unix.Errno) {
	for {
		n, _, errno := unix.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(buf))), uintptr(len(buf)))
		if errno == 0 {
			return int(n), 0
		}
		if errno != unix.EINTR {
			return 0, errno
		}
	}
}
