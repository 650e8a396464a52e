package testenv

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// PgBouncer starts a pooler in front of one of the cluster's databases, with
// settings such as "pool_mode = session", and returns the URL that leads through it.
func (c *Cluster) PgBouncer(t testing.TB, database string, settings ...string) string {
	t.Helper()
	program, addr := Need(t, "pgbouncer"), ReservedAddr(t)
	host, port, _ := net.SplitHostPort(addr) // both addresses have been listened on
	serverHost, serverPort, _ := net.SplitHostPort(c.addr)
	config := filepath.Join(c.dir, "pgbouncer-"+port+".ini")
	text := fmt.Sprintf("[databases]\n* = host=%s port=%s user=keyward\n"+
		"[pgbouncer]\nlisten_addr = %s\nlisten_port = %s\nunix_socket_dir =\nauth_type = any\n%s\n",
		serverHost, serverPort, host, port, strings.Join(settings, "\n"))
	if err := os.WriteFile(config, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	// The shell ends the pooler once its input closes, also after a panic or a kill.
	cmd := c.command("/bin/sh", "-c", `"$0" "$1" & read -r _; kill -KILL $!`, program, config)
	lifeline, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		lifeline.Close()
		_ = cmd.Wait() // fails only if the pooler had ended already
	})
	Eventually(t, "PgBouncer to listen", func() bool {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", addr)
		return err == nil && conn.Close() == nil
	})
	through, err := url.Parse(database)
	if err != nil {
		t.Fatal(err)
	}
	through.Host = addr
	return through.String()
}
