package sim

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// NewPort returns a plugged-in USB adapter: a pty behind a symbolic link, which
// it makes at path.
func NewPort(path string) (*Port, error) {
	p := &Port{name: path}
	p.plug = p.plugPTY
	if err := p.Replug(); err != nil {
		return nil, fmt.Errorf("simulate a serial port at %s: %w", path, err)
	}
	return p, nil
}

// plugPTY keeps the gateway's end open too: without that, reading the other
// end fails whenever the gateway is away.
func (p *Port) plugPTY() (unplug func() error, err error) {
	blocking, tty, err := pty.Open()
	if err != nil {
		return nil, err
	}
	defer blocking.Close()
	if _, err := term.MakeRaw(int(tty.Fd())); err != nil {
		return nil, errors.Join(err, tty.Close())
	}
	master, err := nonBlocking(blocking)
	if err != nil {
		return nil, errors.Join(err, tty.Close())
	}
	p.connect(master)
	if err := os.Symlink(tty.Name(), p.name); err != nil {
		p.disconnect(master)
		return nil, errors.Join(err, tty.Close())
	}
	gone := make(chan struct{})
	p.running.Go(func() { holdOpen(tty, gone) })
	return func() error {
		close(gone)
		return os.Remove(p.name)
	}, nil
}

// nonBlocking returns a copy of f on which Close ends a Read, and deadlines work.
func nonBlocking(f *os.File) (*os.File, error) {
	fd, err := unix.FcntlInt(f.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), f.Name()), nil
}

// holdOpen keeps clearing the exclusive mode that a gateway sets. A real port
// loses it when a killed gateway's files close, but this one stays open.
func holdOpen(tty *os.File, gone <-chan struct{}) {
	defer tty.Close()
	for {
		select {
		case <-gone:
			return
		case <-time.After(500 * time.Millisecond):
			_ = unix.IoctlSetInt(int(tty.Fd()), unix.TIOCNXCL, 0) // It fails only once unplugged.
		}
	}
}
