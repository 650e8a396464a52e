package testenv

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// MosquittoOptions secure a broker. With the zero value anyone may connect.
type MosquittoOptions struct {
	// Passwords, by username, are then the only way in.
	Passwords map[string]string
	// TLS makes the broker speak TLS alone, and Mutual also demands the
	// client's certificate.
	TLS    *Certificate
	Mutual bool
}

// Broker is a Mosquitto that keeps nothing across a restart.
type Broker struct {
	// Addr is the host and port, and URL the same with tcp:// or tls://.
	Addr, URL string

	program, dir string
	stop         func() // nil while stopped
}

// Mosquitto starts a broker that lasts as long as the test. It takes at most
// one set of options.
func Mosquitto(t testing.TB, options ...MosquittoOptions) *Broker {
	t.Helper()
	var o MosquittoOptions
	if len(options) > 0 {
		o = options[0]
	}
	b := &Broker{program: Need(t, "mosquitto"), dir: t.TempDir(), Addr: ReservedAddr(t)}
	b.URL = "tcp://" + b.Addr
	host, port, _ := strings.Cut(b.Addr, ":")
	// Under root Mosquitto would become a user who cannot read the test's
	// files. Under anyone else it ignores the setting.
	lines := []string{"user root", "set_tcp_nodelay true", "listener " + port + " " + host}
	if o.Passwords == nil {
		lines = append(lines, "allow_anonymous true")
	} else {
		lines = append(lines, "password_file "+b.writePasswords(t, o.Passwords))
	}
	if o.TLS != nil {
		b.URL = "tls://" + b.Addr
		lines = append(lines, "cafile "+o.TLS.CertFile, "certfile "+o.TLS.CertFile, "keyfile "+o.TLS.KeyFile,
			fmt.Sprint("require_certificate ", o.Mutual))
	}
	writeLines(t, filepath.Join(b.dir, "mosquitto.conf"), lines)
	t.Cleanup(func() { b.Stop(t) })
	b.Start(t)
	return b
}

// Start brings a stopped broker back on the same port.
func (b *Broker) Start(t testing.TB) {
	t.Helper()
	logFile := filepath.Join(b.dir, "log")
	writeLines(t, logFile, nil)
	// The shell ends Mosquitto once its input closes, which unlike a test's
	// clean-up also happens after a panic or a kill.
	const script = `"$0" -c mosquitto.conf >log 2>&1 & read -r _; kill -9 $!; wait`
	cmd := exec.CommandContext(context.Background(), "/bin/sh", "-c", script, b.program)
	cmd.Dir = b.dir
	lifeline, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatalf("start Mosquitto: %v", err)
	}
	b.stop = func() {
		lifeline.Close()
		_ = cmd.Wait() // the status is that of the kill
	}
	// Its own word, since a connection could be to whoever else has the port.
	Eventually(t, "Mosquitto to listen", func() bool {
		log, _ := os.ReadFile(logFile) // a failure is retried
		running := strings.Contains(string(log), " running")
		if !running && strings.Contains(string(log), "Error") {
			t.Fatalf("Mosquitto did not start:\n%s", log)
		}
		return running
	})
}

// Stop kills the broker, cutting every connection.
func (b *Broker) Stop(t testing.TB) {
	t.Helper()
	if b.stop != nil {
		b.stop()
		b.stop = nil
	}
}

func (b *Broker) writePasswords(t testing.TB, passwords map[string]string) string {
	t.Helper()
	var lines []string
	for name, password := range passwords {
		lines = append(lines, name+":"+password)
	}
	path := filepath.Join(b.dir, "passwords")
	writeLines(t, path, lines)
	if out, err := exec.CommandContext(t.Context(), Need(t, "mosquitto_passwd"), "-U", path).CombinedOutput(); err != nil {
		t.Fatalf("hash Mosquitto's passwords: %v\n%s", err, out)
	}
	return path
}

func writeLines(t testing.TB, path string, lines []string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
}
