package serialbus

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"syscall"
	"time"

	"go.bug.st/serial"
)

// localPort is a serial port of this machine.
type localPort struct {
	serial.Port
	path  string
	claim io.Closer
}

func openLocal(line Line) (wire, error) {
	claim, err := claimPort(line.Port)
	if err != nil {
		return nil, explainOpen(line, err)
	}
	port, err := serial.Open(line.Port, &serial.Mode{BaudRate: line.Baud})
	if err != nil {
		return nil, errors.Join(explainOpen(line, err), claim.Close())
	}
	p := &localPort{Port: port, path: line.Port, claim: claim}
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

// send guards a write, for which the library has no timeout and which Close
// does not end. Emptying the output buffer does.
func (p *localPort) send(frame []byte) error {
	flushed := make(chan error, 1)
	watchdog := time.AfterFunc(writeWithin, func() { flushed <- p.ResetOutputBuffer() })
	n, err := p.Write(frame)
	if !watchdog.Stop() {
		return errors.Join(errStalled, <-flushed, p.ResetOutputBuffer())
	}
	if err == nil && n < len(frame) {
		return io.ErrShortWrite
	}
	return err
}

// stalled is false, because without flow control a UART always sends.
func (*localPort) stalled() bool { return false }

func (*localPort) settleTime() time.Duration { return 50 * time.Millisecond }

func (p *localPort) explain(err error) error {
	if errors.Is(err, errStalled) {
		return fmt.Errorf("%s: %w (replug the adapter)", p.path, errStalled)
	}
	return fmt.Errorf("%s: the adapter was unplugged or has failed (check its cable): %w", p.path, err)
}

func (p *localPort) Close() error { return errors.Join(p.Port.Close(), p.claim.Close()) }
