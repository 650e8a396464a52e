package main

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/keyward-project/keyward/internal/testenv"
)

// binary is keyward as it is released, but with symbols for a profiler. It is
// built for the first row that needs it.
type binary struct {
	dir  string
	once sync.Once
	err  error
}

func (b *binary) path(ctx context.Context) (string, error) {
	path := filepath.Join(b.dir, "keyward")
	b.once.Do(func() {
		build := exec.CommandContext(ctx, "go", "build", "-ldflags=-w", "-o", path, "./cmd/keyward")
		build.Dir, build.Env = "..", append(os.Environ(), "CGO_ENABLED=0")
		if out, err := build.CombinedOutput(); err != nil {
			b.err = fmt.Errorf("build keyward (run this from the folder bench): %w\n%s", err, out)
		}
	})
	return path, b.err
}

// machine is a folder with a keyward.yaml, standing for one computer.
type machine struct {
	r   *run
	dir string
}

func (r *run) machine(config string) machine {
	m := machine{r, r.TempDir()}
	m.write("keyward.yaml", config)
	return m
}

func (m machine) write(name, text string) {
	m.r.must(os.WriteFile(filepath.Join(m.dir, name), []byte(text), 0o600))
}

// process is one run of the binary.
type process struct {
	r      *run
	cmd    *exec.Cmd
	began  time.Time
	stdout strings.Builder // to be read after the exit
	log    string          // the file that takes standard error
	exited chan struct{}
}

// start runs keyward with these arguments, at the longest until the row ends.
func (m machine) start(args ...string) *process {
	r := m.r
	path, err := r.binary.path(r.Context())
	r.must(err)
	log, err := os.CreateTemp(m.dir, "log")
	r.must(err)
	defer log.Close()
	p := &process{r: r, cmd: exec.CommandContext(r.Context(), path, args...), log: log.Name(), exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = m.dir, &p.stdout, log
	p.cmd.Env = append(os.Environ(), "KEYWARD_CONFIG=")
	p.began = time.Now()
	r.must(p.cmd.Start())
	go func() {
		_ = p.cmd.Wait() // The status is in ProcessState.
		close(p.exited)
	}()
	r.Cleanup(func() {
		<-p.exited
		if r.Failed() {
			text, _ := os.ReadFile(p.log) // The row has failed already.
			r.Logf("keyward %s:\n%s", strings.Join(args, " "), text[max(0, len(text)-2000):])
		}
	})
	return p
}

// wait demands a clean exit, and returns standard output.
func (p *process) wait() string {
	<-p.exited
	if !p.cmd.ProcessState.Success() {
		p.r.Fatalf("%s: %s\n%s", p.cmd, p.cmd.ProcessState, &p.stdout)
	}
	return strings.TrimSpace(p.stdout.String())
}

// stop ends a daemon as systemd does.
func (p *process) stop() {
	p.r.must(p.cmd.Process.Signal(syscall.SIGTERM))
	p.wait()
}

// awaitReady waits until /readyz answers 200 at a host and port.
func (p *process) awaitReady(addr string) {
	request, err := http.NewRequestWithContext(p.r.Context(), http.MethodGet, "http://"+addr+"/readyz", nil)
	p.r.must(err)
	testenv.Eventually(p.r, p.cmd.String()+" to be ready", func() bool {
		select {
		case <-p.exited:
			p.r.Fatalf("%s: %s", p.cmd, p.cmd.ProcessState)
		default:
		}
		answer, err := http.DefaultClient.Do(request)
		if err != nil {
			return false
		}
		answer.Body.Close()
		return answer.StatusCode == http.StatusOK
	})
}

// memory returns the bytes that a running process has resident now, and the
// most that it has had.
func (p *process) memory() (resident, peak int64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	p.r.must(err)
	read := func(name string) int64 {
		kilobytes, err := strconv.ParseInt(strings.TrimSuffix(field(string(status), name), " kB"), 10, 64)
		p.r.must(err)
		return kilobytes * 1024
	}
	return read("VmRSS"), read("VmHWM")
}
