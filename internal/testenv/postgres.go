package testenv

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
)

// shared is the cluster behind [Database]. Making a cluster takes about a
// second, which is too long to spend on every test.
var shared struct {
	once    sync.Once
	cluster *Cluster
	err     error
}

// Database returns the URL of an empty database in a cluster that the whole
// test process shares. A test that stops its database needs [Postgres].
func Database(t testing.TB) string {
	t.Helper()
	bin := postgresBin(t)
	addr := ReservedAddr(t)
	shared.once.Do(func() { shared.cluster, shared.err = newCluster(bin, addr, nil) })
	if shared.err != nil {
		t.Fatal(shared.err)
	}
	return shared.cluster.Database(t)
}

// Cluster is a running Postgres server with a folder of its own.
type Cluster struct {
	bin, dir, addr string
	options        string
	owner          *syscall.Credential // nil unless the tests run as root
	janitor        *exec.Cmd
	lifeline       io.Closer // closing it, as the end of the process does, wakes the janitor
}

// Postgres starts a cluster that lasts as long as the test. It runs without
// fsync unless a setting such as "fsync=on" says otherwise.
func Postgres(t testing.TB, settings ...string) *Cluster {
	t.Helper()
	c, err := newCluster(postgresBin(t), ReservedAddr(t), settings)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.destroy)
	return c
}

// Database creates an empty database and returns its URL.
func (c *Cluster) Database(t testing.TB) string {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), c.url("postgres"))
	if err != nil {
		t.Fatalf("connect to Postgres: %v", err)
	}
	defer conn.Close(t.Context())
	name := "test_" + strings.ToLower(rand.Text())
	if _, err := conn.Exec(t.Context(), "CREATE DATABASE "+name); err != nil {
		t.Fatalf("create a database: %v", err)
	}
	return c.url(name)
}

// Stop shuts the cluster down, cutting every connection.
func (c *Cluster) Stop(t testing.TB) {
	t.Helper()
	if err := c.run("pg_ctl", "stop", "--mode=fast"); err != nil {
		t.Fatal(err)
	}
}

// Start brings a stopped cluster back on the same port.
func (c *Cluster) Start(t testing.TB) {
	t.Helper()
	if err := c.start(); err != nil {
		t.Fatal(err)
	}
}

func (c *Cluster) url(database string) string {
	return "postgres://keyward@" + c.addr + "/" + database + "?sslmode=disable"
}

// postgresBin finds the server's programs, which Debian keeps off the path.
func postgresBin(t testing.TB) string {
	t.Helper()
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1])
	}
	return filepath.Dir(Need(t, "initdb"))
}

func newCluster(bin, addr string, settings []string) (*Cluster, error) {
	host, port, err := net.SplitHostPort(addr)
	if err != nil {
		return nil, err
	}
	settings = append([]string{
		"listen_addresses=" + host, "port=" + port, "unix_socket_directories=", "fsync=off", "max_connections=300",
	}, settings...)
	c := &Cluster{bin: bin, addr: addr, options: "-c " + strings.Join(settings, " -c ")}
	if c.dir, err = os.MkdirTemp("", "keyward-postgres-"); err != nil {
		return nil, err
	}
	for _, step := range []func() error{c.chooseOwner, c.hireJanitor, c.initialise, c.start} {
		if err := step(); err != nil {
			c.destroy()
			return nil, err
		}
	}
	return c, nil
}

// chooseOwner hands the cluster to nobody under root, as whom Postgres refuses to run.
func (c *Cluster) chooseOwner() error {
	if os.Geteuid() != 0 {
		return nil
	}
	nobody, err := user.Lookup("nobody")
	if err != nil {
		return fmt.Errorf("find an account to run Postgres: %w", err)
	}
	uid, _ := strconv.Atoi(nobody.Uid) // always decimal on Unix
	gid, _ := strconv.Atoi(nobody.Gid)
	c.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	return os.Chown(c.dir, uid, gid)
}

// hireJanitor starts a shell that removes the cluster once its input closes.
// Unlike a test's clean-up, that also happens after a panic or a kill.
func (c *Cluster) hireJanitor() error {
	const script = `read -r _; "$0" stop --mode=immediate; rm -rf "$1"`
	janitor := c.command("/bin/sh", "-c", script, filepath.Join(c.bin, "pg_ctl"), c.dir)
	lifeline, err := janitor.StdinPipe()
	if err != nil {
		return err
	}
	if err := janitor.Start(); err != nil {
		return err
	}
	c.janitor, c.lifeline = janitor, lifeline
	return nil
}

func (c *Cluster) initialise() error {
	return c.run("initdb", "--username=keyward", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync")
}

func (c *Cluster) start() error {
	logFile := filepath.Join(c.dir, "log")
	if err := c.run("pg_ctl", "start", "--timeout=180", "--log="+logFile, "--options="+c.options); err != nil {
		log, _ := os.ReadFile(logFile)
		return fmt.Errorf("%w\n%s", err, log)
	}
	return nil
}

func (c *Cluster) destroy() {
	if c.janitor != nil {
		c.lifeline.Close()
		_ = c.janitor.Wait() // what it failed to remove is removed below
	}
	os.RemoveAll(c.dir)
}

func (c *Cluster) run(program string, args ...string) error {
	if out, err := c.command(filepath.Join(c.bin, program), args...).CombinedOutput(); err != nil {
		return fmt.Errorf("%s %s: %w\n%s", program, args[0], err, out)
	}
	return nil
}

// command has no deadline, because a cluster may outlive the test that made it.
func (c *Cluster) command(path string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(context.Background(), path, args...)
	cmd.Dir = c.dir
	cmd.Env = append(os.Environ(), "PGDATA="+filepath.Join(c.dir, "data"))
	// A group of its own keeps Ctrl-C from reaching the janitor.
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: c.owner, Setpgid: true}
	return cmd
}
