package serialbus

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"go.bug.st/serial"
)

// localPort is a serial port of this machine.
type localPort struct {
	serial.Port
	path string
	// file is the same port, opened again so as not to block. The library's
	// Write has no timeout, and nothing ends it once it blocks.
	file *os.File
}

func openLocal(line Line) (wire, error) {
	file, err := os.OpenFile(line.Port, os.O_RDWR|syscall.O_NOCTTY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, explainOpen(line, err)
	}
	// The claim comes first, because opening changes the speed under its owner.
	if err := claim(file); err != nil {
		return nil, errors.Join(explainOpen(line, err), file.Close())
	}
	port, err := serial.Open(line.Port, &serial.Mode{BaudRate: line.Baud})
	if err != nil {
		return nil, errors.Join(explainOpen(line, err), file.Close())
	}
	p := &localPort{Port: port, path: line.Port, file: file}
	if err := port.ResetInputBuffer(); err != nil {
		return nil, errors.Join(p.explain(err), p.Close())
	}
	return p, nil
}

func explainOpen(line Line, err error) error {
	code := serial.PortErrorCode(-1)
	if portErr, ok := errors.AsType[*serial.PortError](err); ok {
		code = portErr.Code()
	}
	var cause string
	switch {
	case errors.Is(err, fs.ErrNotExist), code == serial.PortNotFound:
		cause = "no such port (plug the adapter in; `keyward ports` lists those present)"
	case errors.Is(err, fs.ErrPermission), code == serial.PermissionDenied:
		cause = "permission denied (add this user to the dialout group)"
	case errors.Is(err, syscall.EBUSY), errors.Is(err, syscall.EWOULDBLOCK), code == serial.PortBusy:
		cause = "the port is in use (stop the gateway or other program that has it, and give one port only one name)"
	case code == serial.InvalidSerialPort, code == serial.InvalidSpeed:
		cause = fmt.Sprintf("not a serial port that runs at %d baud (`keyward ports` lists the adapters)", line.Baud)
	default:
		return fmt.Errorf("open %s: %w", line.Port, err)
	}
	return fmt.Errorf("open %s: %s", line.Port, cause)
}

func (p *localPort) send(frame []byte) error {
	if frame = frame[p.tryWrite(frame):]; len(frame) == 0 {
		return nil
	}
	if err := p.file.SetWriteDeadline(time.Now().Add(writeWithin)); err != nil && !errors.Is(err, os.ErrNoDeadline) {
		return err
	}
	_, err := p.file.Write(frame)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		// What is stuck must not go out later.
		return errors.Join(errStalled, p.ResetOutputBuffer())
	}
	return err
}

// stalled is false, because without flow control a UART always sends.
func (*localPort) stalled() bool { return false }

func (*localPort) staleInputTime() time.Duration { return 50 * time.Millisecond }

func (p *localPort) explain(err error) error {
	if errors.Is(err, errStalled) {
		return fmt.Errorf("%s: %w (replug the adapter)", p.path, errStalled)
	}
	return fmt.Errorf("%s: the adapter was unplugged or has failed (check its cable): %w", p.path, err)
}

func (p *localPort) Close() error { return errors.Join(p.Port.Close(), p.file.Close()) }
