package vm

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// patience is how long any one step may take. Only a failing test spends it.
const patience = 5 * time.Minute

// kernelArguments make a boot cheap. With norandmaps, qemu translates a library
// once, and not for each process. The last has the kernel write out only what is
// synced, so that no timer saves what a program forgot to.
const kernelArguments = "console=ttyS0 quiet panic=-1 norandmaps mitigations=off cryptomgr.notests no_timer_check tsc=nowatchdog " +
	"init_on_alloc=0 audit=0 systemd.show_status=0 systemd.unit=multi-user.target cgroup_disable=memory sysctl.vm.dirty_writeback_centisecs=360000"

// machine is an emulated PC. Its disk and its adapters outlast a power cut.
type machine struct {
	t     *testing.T
	image string
	disk  *disk
	dir   string
	// adapters are the USB serial adapters that are plugged in at a boot, by serial number.
	adapters map[string]*sim.Port
	// qemuFlags and kernelFlags add to the usual ones at the next boot.
	qemuFlags, kernelFlags []string

	// The rest lasts for one boot.
	console   *testenv.Transcript
	shell     net.Conn
	output    *bufio.Reader
	monitor   net.Conn
	replies   *json.Decoder
	conns     []net.Conn
	switchOff func()
}

func newMachine(t *testing.T, image string, d *disk) *machine {
	m := &machine{t: t, image: image, disk: d, dir: t.TempDir(), adapters: map[string]*sim.Port{}, switchOff: func() {}}
	t.Cleanup(func() {
		if t.Failed() && m.conns != nil {
			t.Logf("the console:\n%s", m.console)
			if !m.disk.isCut() {
				log, _ := m.try("journalctl --no-pager --lines 60 _TRANSPORT=stdout + _PID=1; keywardctl status") // It may be past answering.
				t.Logf("the system's log:\n%s", log)
			}
		}
		m.switchOff()
		for _, port := range m.adapters {
			must.Do(t, port.Close())
		}
	})
	return m
}

// boot returns once the shell answers, which is before any service has started.
func (m *machine) boot() {
	m.t.Helper()
	disk, shell, monitor := m.listen("disk"), m.listen("shell"), m.listen("monitor")
	// setpriv ends qemu with the tests, however they end.
	cmd := exec.CommandContext(m.t.Context(), "setpriv", slices.Concat([]string{
		"--pdeathsig", "KILL", testenv.Need(m.t, "qemu-system-x86_64"),
		"-accel", "tcg", "-cpu", "qemu64,+rdrand", "-m", "768", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot", "-serial", "stdio",
		"-kernel", filepath.Join(m.image, "vmlinux"), "-initrd", filepath.Join(m.image, "initrd"),
		"-append", kernelArguments + " " + strings.Join(m.kernelFlags, " "),
		"-drive", "if=none,id=root,format=raw,cache=writeback,file=nbd:unix:" + disk.Addr().String(), "-device", "virtio-blk,drive=root",
		"-chardev", "socket,id=shell,path=" + shell.Addr().String(), "-device", "virtio-serial,max_ports=2", "-device", "virtserialport,chardev=shell",
		"-qmp", "unix:" + monitor.Addr().String(), "-device", "qemu-xhci,p2=8",
	}, m.adapterFlags(), m.qemuFlags)...)
	// The test's context ends before its clean-up, which still wants the machine's log.
	cmd.Cancel = nil
	m.console = &testenv.Transcript{}
	cmd.Stdout, cmd.Stderr = m.console, m.console
	must.Do(m.t, cmd.Start())

	var serving sync.WaitGroup
	m.switchOff = sync.OnceFunc(func() {
		m.disk.cut()
		_ = cmd.Process.Kill() // It may have ended by itself.
		_ = cmd.Wait()         // The status is that of the kill.
		serving.Wait()
		for _, conn := range m.conns {
			_ = conn.Close() // Its other end is gone.
		}
		m.conns = nil
	})
	m.shell, m.monitor = m.accept(shell), m.accept(monitor)
	m.output, m.replies = bufio.NewReader(m.shell), json.NewDecoder(m.monitor)
	conn := m.accept(disk)
	serving.Go(func() {
		if err := serveNBD(conn, m.disk); !m.disk.isCut() {
			fmt.Fprintln(m.console, "the disk has failed:", err)
		}
	})
	m.qmp(`{"execute": "qmp_capabilities"}`)
	m.run("true")
}

func (m *machine) listen(name string) *net.UnixListener {
	return must.Get(net.ListenUnix("unix", &net.UnixAddr{Net: "unix", Name: filepath.Join(m.dir, name)}))
}

func (m *machine) accept(l *net.UnixListener) net.Conn {
	m.t.Helper()
	defer l.Close()
	must.Do(m.t, l.SetDeadline(time.Now().Add(testenv.Patience)))
	conn, err := l.Accept()
	must.Do(m.t, err)
	m.conns = append(m.conns, conn)
	return conn
}

// reboot stops the services in good order, and keeps all that was written.
func (m *machine) reboot() {
	m.t.Helper()
	m.shutDown()
	m.boot()
}

func (m *machine) shutDown() {
	m.t.Helper()
	m.run("systemctl stop keyward keyward-gateway keyward-server; sync")
	m.switchOff()
	m.disk.restorePower(never)
}

// try runs a script as root, and stops at its first failure.
func (m *machine) try(script string) (output string, err error) {
	const end = "\x1e" // before the exit status
	if m.shell == nil {
		return "", errors.New("the machine has not started")
	}
	if err := m.shell.SetDeadline(time.Now().Add(patience)); err != nil {
		return "", err
	}
	if _, err := fmt.Fprintf(m.shell, "(set -e; eval %s) </dev/null; echo %s$?\n", quote(script), end); err != nil {
		return "", err
	}
	if output, err = m.output.ReadString(end[0]); err != nil {
		return output, err
	}
	status, err := m.output.ReadString('\n')
	if err == nil && status != "0\n" {
		err = errors.New("exit status " + strings.TrimSpace(status))
	}
	return strings.TrimSpace(strings.TrimSuffix(output, end)), err
}

// run is try for a script that must succeed.
func (m *machine) run(script string) string {
	m.t.Helper()
	output, err := m.try(script)
	if err != nil {
		m.t.Fatalf("%.300s: %v\n%s", script, err, output)
	}
	return output
}

func (m *machine) write(path, text string) {
	m.t.Helper()
	m.run(fmt.Sprintf("printf %%s %s >%s", quote(text), quote(path)))
}

func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

// await is [testenv.Eventually] for a slow machine, which each question slows further.
func (m *machine) await(what string, done func() bool) {
	m.t.Helper()
	deadline := time.Now().Add(patience)
	for pause := 20 * time.Millisecond; !done(); pause = min(2*pause, time.Second) {
		if time.Now().After(deadline) {
			m.t.Fatalf("timed out waiting for %s", what)
		}
		time.Sleep(pause)
	}
}

func (m *machine) succeeds(script string) bool {
	_, err := m.try(script)
	return err == nil
}

func (m *machine) awaitSuccess(script string) {
	m.t.Helper()
	m.await(script, func() bool { return m.succeeds(script) })
}

// qmp sends qemu a command, and returns its result.
func (m *machine) qmp(command string) string {
	m.t.Helper()
	must.Do(m.t, m.monitor.SetDeadline(time.Now().Add(patience)))
	_, err := io.WriteString(m.monitor, command)
	must.Do(m.t, err)
	for {
		var reply struct{ Return, Error json.RawMessage }
		must.Do(m.t, m.replies.Decode(&reply))
		if reply.Error != nil {
			m.t.Fatalf("%s: %s", command, reply.Error)
		}
		if reply.Return != nil {
			return string(reply.Return)
		}
	}
}

// command gives qemu's monitor a command that prints nothing unless it fails.
func (m *machine) command(line string) {
	m.t.Helper()
	if said := m.qmp(`{"execute": "human-monitor-command", "arguments": {"command-line": ` + strconv.Quote(line) + `}}`); said != `""` {
		m.t.Fatalf("%s: %s", line, said)
	}
}

// addAdapter gives the machine a USB serial adapter from its next boot on.
func (m *machine) addAdapter(serial string) *sim.Port {
	m.adapters[serial] = must.Get(sim.NewPort(filepath.Join(m.dir, serial+".tty")))
	return m.adapters[serial]
}

// adapterPath is udev's name for an adapter.
func adapterPath(serial string) string {
	return "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_" + serial + "-if00-port0"
}

func adapterDevice(serial string) string {
	return fmt.Sprintf("usb-serial,id=%s,chardev=%[1]s,serial=%[1]s,always-plugged=on", serial)
}

func (m *machine) adapterFlags() (flags []string) {
	for serial, port := range m.adapters {
		flags = append(flags, "-chardev", "serial,id="+serial+",path="+port.Name(), "-device", adapterDevice(serial))
	}
	return flags
}
