package deploy

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/app/site"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/testenv"
)

func TestSystemdAcceptsTheUnits(t *testing.T) {
	t.Parallel()
	analyze, err := exec.LookPath("systemd-analyze")
	if err != nil {
		t.Skip("this machine has no systemd")
	}
	dir, args := t.TempDir(), []string{"verify", "--man=no"}
	for _, name := range []string{"keyward.service", "keyward-server.service", "keyward-gateway.service"} {
		unit := read(t, filepath.Join("systemd", name))
		if waits := matches(`(?m)^(?:After|Wants|Requires)=.*(network|time-sync)`, unit); len(waits) > 0 {
			t.Errorf("%s waits for %v", name, waits)
		}
		// It demands that the programs be installed.
		args = append(args, write(t, dir, name, strings.NewReplacer("/usr/bin/keyward", "/bin/true", "/bin/kill", "/bin/true").Replace(unit)))
	}
	// An unknown key is only a warning, and other units may have warnings of their own.
	if out, err := exec.CommandContext(t.Context(), analyze, args...).CombinedOutput(); err != nil || strings.Contains(string(out), dir) {
		t.Errorf("systemd-analyze: %v\n%s", err, out)
	}
}

func TestThePackagedConfigurationLoadsWithItsExamples(t *testing.T) {
	t.Parallel()
	text := read(t, "debian/keyward.yaml")
	examples := text
	for _, comment := range matches(`(?m)^ *(# (?: +.*|[a-z_]+:.*))$`, text) {
		examples = strings.Replace(examples, comment, comment[2:], 1)
	}
	for doors, text := range []string{text, examples} {
		c, err := config.Load(write(t, t.TempDir(), "keyward.yaml", text))
		if err != nil || len(c.Gateway.Doors) != doors {
			t.Errorf("want %d doors, and the error is %v, in:\n%s", doors, err, text)
		}
	}
}

// The gateway has no server here, and so no policy.
func TestEachServiceReportsToSystemdWithoutANetwork(t *testing.T) {
	for name, run := range map[string]func(context.Context, site.Options) error{"run": site.Run, "server": site.RunServer, "gateway": site.RunGateway} {
		t.Run(name, func(t *testing.T) {
			socket := &net.UnixAddr{Net: "unixgram", Name: fmt.Sprintf("@keyward-test-%d-%s", os.Getpid(), name)}
			systemd, err := net.ListenUnixgram(socket.Net, socket)
			if err != nil {
				t.Fatal(err)
			}
			defer systemd.Close()
			t.Setenv("NOTIFY_SOCKET", socket.Name)
			t.Setenv("WATCHDOG_USEC", "200000")
			t.Setenv("WATCHDOG_PID", "")
			await := func(want string) {
				t.Helper()
				_ = systemd.SetReadDeadline(time.Now().Add(testenv.Patience)) // the read fails too
				for heard := make([]byte, 100); ; {
					n, err := systemd.Read(heard)
					if err != nil {
						t.Fatalf("waiting for %s: %v", want, err)
					}
					if string(heard[:n]) == want {
						return
					}
				}
			}

			c, err := config.Load(write(t, t.TempDir(), "keyward.yaml", `{server: {listen: "127.0.0.1:0"}, gateway: {listen: "127.0.0.1:0"}}`))
			if err != nil {
				t.Fatal(err)
			}
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			background(t, func(context.Context) error {
				return run(ctx, site.Options{Config: c, Log: slog.New(slog.DiscardHandler), Console: new(testenv.Transcript)})
			})
			await("READY=1")
			await("WATCHDOG=1")
			await("WATCHDOG=1")
			stop()
			await("STOPPING=1")
		})
	}
}
