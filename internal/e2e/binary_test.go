package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/release"
)

// binary is the keyward that TestMain has built.
var binary string

func TestMain(m *testing.M) {
	status, err := buildAndRun(m)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	}
	os.Exit(status)
}

func buildAndRun(m *testing.M) (int, error) {
	dir, err := os.MkdirTemp("", "keyward-e2e-")
	if err != nil {
		return 1, err
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "keyward")
	build := exec.CommandContext(context.Background(), "go", "build", release.RaceFlag(), "-ldflags=-s -w", "-o", binary, "../../cmd/keyward")
	if out, err := build.CombinedOutput(); err != nil {
		return 1, fmt.Errorf("go build: %w\n%s", err, out)
	}
	return m.Run(), nil
}

// machine is a folder with a keyward.yaml, standing for one computer.
type machine struct {
	t   *testing.T
	dir string
	// binary is the keyward that is installed on it.
	binary string
	// under is a command that runs the binary, such as strace with its flags.
	under []string
}

func newMachine(t *testing.T) machine { return machine{t: t, dir: t.TempDir(), binary: binary} }

func (m machine) write(name, text string) {
	m.t.Helper()
	if err := os.WriteFile(filepath.Join(m.dir, name), []byte(text), 0o600); err != nil {
		m.t.Fatal(err)
	}
}

// process is one run of the binary.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr testenv.Transcript
	exited         chan struct{}
}

// start runs keyward with these arguments, at the longest until the test ends.
func (m machine) start(args ...string) *process {
	m.t.Helper()
	return m.launch(slices.Concat(m.under, []string{m.binary}, args)...)
}

// launch is start for any program.
func (m machine) launch(line ...string) *process {
	m.t.Helper()
	p := &process{t: m.t, cmd: exec.CommandContext(m.t.Context(), line[0], line[1:]...), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = m.dir, &p.stdout, &p.stderr
	p.cmd.Env = append(os.Environ(), "KEYWARD_CONFIG=", "GORACE=atexit_sleep_ms=0")
	if err := p.cmd.Start(); err != nil {
		m.t.Fatal(err)
	}
	go func() {
		_ = p.cmd.Wait() // The status is in ProcessState.
		close(p.exited)
	}()
	m.t.Cleanup(func() {
		<-p.exited
		if strings.Contains(p.stderr.String(), "DATA RACE") {
			m.t.Error("the binary has a data race")
		}
		if m.t.Failed() && p.stderr.String() != "" {
			m.t.Logf("%s:\n%s", p.cmd, &p.stderr)
		}
	})
	return p
}

// run is start for a command that must succeed. It returns standard output.
func (m machine) run(args ...string) string {
	m.t.Helper()
	p := m.start(args...)
	if status := p.wait(); status != 0 {
		m.t.Fatalf("keyward %s: exit status %d\n%s", strings.Join(args, " "), status, &p.stdout)
	}
	return p.stdout.String()
}

// wait returns the exit status.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(3 * testenv.Patience):
		p.signal(syscall.SIGQUIT) // It prints its goroutines.
		<-p.exited
		p.t.Fatalf("%s did not end", p.cmd)
	}
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) signal(s syscall.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(s); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.t.Fatal(err)
	}
}

// stop ends a daemon as systemd does, and demands a clean exit.
func (p *process) stop() {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	if status := p.wait(); status != 0 {
		p.t.Fatalf("%s: exit status %d after SIGTERM", p.cmd, status)
	}
}

// kill ends a daemon with no chance to tidy up. It must not have ended by itself.
func (p *process) kill() {
	p.t.Helper()
	p.signal(syscall.SIGKILL)
	if status := p.wait(); status != -1 {
		p.t.Fatalf("%s had ended by itself, with exit status %d", p.cmd, status)
	}
}
