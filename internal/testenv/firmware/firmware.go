// Package firmware builds the reference firmware in firmware-protocol/c, and wires
// its test programs to simulated serial ports.
package firmware

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// NeedFile is [testenv.Need] for a file of a library.
func NeedFile(t testing.TB, path string) {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		testenv.Lack(t, path+" is not installed (scripts/test installs it)")
	}
}

// Make makes targets of the firmware's Makefile, with dir for what it builds.
func Make(t testing.TB, dir string, targets ...string) {
	t.Helper()
	testenv.Need(t, "cc")
	module := must.Get(exec.CommandContext(t.Context(), "go", "env", "GOMOD").Output())
	root := filepath.Dir(strings.TrimSpace(string(module)))
	source := filepath.Join(root, "firmware-protocol", "c")

	// go test keeps a result until a file that the test itself has looked at changes.
	must.Get(os.Stat(filepath.Join(root, "docs", "firmware-protocol.md")))
	must.Do(t, filepath.Walk(source, func(_ string, _ fs.FileInfo, err error) error { return err }))

	args := append([]string{"--silent", "-C", source, "BUILD=" + dir}, targets...)
	out, err := exec.CommandContext(t.Context(), testenv.Need(t, "make"), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("make %s: %v\n%s", strings.Join(targets, " "), err, out)
	}
	t.Logf("%s", out)
}

// Board is a running test/device.c or test/emulator.c. The opening comment of each
// lists the lines that it takes and prints.
type Board struct {
	orders io.Writer

	mu     sync.Mutex // guards the fields below
	lines  []string
	serial []byte
}

// Start runs a program behind a port until the test ends. It must not fail by then.
func Start(t testing.TB, port *sim.Port, program string, args ...string) *Board {
	t.Helper()
	var stderr testenv.Transcript
	cmd := exec.Command(program, args...) //nolint:noctx // It ends with its input, and a kill would hide the sanitizers' verdict.
	cmd.Stderr = &stderr
	stdin, stdout := must.Get(cmd.StdinPipe()), must.Get(cmd.StdoutPipe())
	must.Do(t, cmd.Start())

	b := &Board{orders: stdin}
	var reading sync.WaitGroup
	reading.Go(func() {
		for lines := bufio.NewScanner(stdout); lines.Scan(); {
			if sent := b.record(lines.Text()); len(sent) > 0 {
				port.Send(sent)
			}
		}
	})
	port.Attach(b.Send)
	t.Cleanup(func() {
		_ = stdin.Close() // Wait tells of any trouble.
		reading.Wait()
		if err := cmd.Wait(); err != nil {
			t.Errorf("%s: %v\n%s", filepath.Base(program), err, &stderr)
		}
	})
	return b
}

// record keeps a printed line, and returns its bytes if it is serial output.
func (b *Board) record(line string) (sent []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if digits, ok := strings.CutPrefix(line, "serial "); ok {
		sent, _ = hex.DecodeString(digits) // Only a crash cuts a line short, and that fails the test.
		b.serial = append(b.serial, sent...)
	} else {
		b.lines = append(b.lines, line)
	}
	return sent
}

// Orderf gives the program one line.
func (b *Board) Orderf(format string, args ...any) {
	_, _ = fmt.Fprintf(b.orders, format+"\n", args...) // An early end fails the test.
}

// Send puts bytes on the board's serial line.
func (b *Board) Send(data []byte) {
	for part := range slices.Chunk(data, 512) {
		b.Orderf("serial %x", part)
	}
}

// Serial returns all that the board has sent on its serial line.
func (b *Board) Serial() []byte {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.serial)
}

// Printed returns the rest of each line so far that starts with prefix.
func (b *Board) Printed(prefix string) (found []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, line := range b.lines {
		if rest, ok := strings.CutPrefix(line, prefix); ok {
			found = append(found, rest)
		}
	}
	return found
}
