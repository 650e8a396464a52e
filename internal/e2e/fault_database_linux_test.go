package e2e

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// loneServer is a running server without gateways.
type loneServer struct {
	machine
	addr, token string
}

func startLoneServer(t *testing.T, database string) loneServer {
	s := loneServer{machine: newMachine(t), addr: testenv.ReservedAddr(t)}
	file := fmt.Sprintf("data: data\nserver:\n  listen: %q\n", s.addr)
	if database != "" {
		file += fmt.Sprintf("  database: %q\n", database)
	}
	s.write("keyward.yaml", file)
	s.token = strings.TrimSpace(s.run("token", "create", "test", "--role", "root"))
	s.start("server")
	awaitReady(t, s.addr)
	return s
}

// want sends a request, with a token unless that is empty, and checks the answer.
func (s loneServer) want(status int, phrase, route, token, body string) {
	method, path, _ := strings.Cut(route, " ")
	request := must.Get(http.NewRequestWithContext(s.t.Context(), method, "http://"+s.addr+path, strings.NewReader(body)))
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		s.t.Errorf("%s: %v", route, err)
		return
	}
	defer response.Body.Close()
	if answer := must.Get(io.ReadAll(response.Body)); response.StatusCode != status || !strings.Contains(string(answer), phrase) {
		s.t.Errorf("%s answered %d %s, want %d and %q", route, response.StatusCode, answer, status, phrase)
	}
}

// freezeImport stops an import at a moment when it holds the write lock.
func (s loneServer) freezeImport(database string) *process {
	t := s.t
	s.run("generate", "tables", "--people", "10000", "--doors", "8", "--groups", "5", "--keys", "0")
	db := storetest.Open(t, store.Options{Dir: filepath.Join(s.dir, "data", "server"), Database: database})
	p := s.start("import", "tables")
	testenv.Eventually(t, "the import to stop with the lock", func() bool {
		p.signal(syscall.SIGSTOP)
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		locked := errors.Is(db.Writable(ctx), store.ErrBusy)
		if !locked {
			p.signal(syscall.SIGCONT)
		}
		return locked
	})
	return p
}

const lostBadge = `{"badge": "uid:04A1B2C3"}`

func TestAFrozenImportOnSQLiteIsNamed(t *testing.T) {
	t.Parallel()
	s := startLoneServer(t, "")
	frozen := s.freezeImport("")
	named := fmt.Sprintf("process %d (keyward) was stopped", frozen.cmd.Process.Pid)

	var asking sync.WaitGroup
	asking.Go(func() { s.want(http.StatusServiceUnavailable, "locked by another writer", "GET /readyz", "", "") })
	asking.Go(func() {
		s.want(http.StatusServiceUnavailable, "locked by another writer", "POST /api/blocks", s.token, lostBadge)
	})
	block := s.start("badge", "block", "uid:04A1B2C3")
	s.want(http.StatusOK, "", "GET /api/users", s.token, "")
	s.awaitOutput("status", "can change nothing", named)
	asking.Wait()
	if block.wait() != 2 || !strings.Contains(block.stderr.String(), named) {
		t.Errorf("the command said %s", &block.stderr)
	}

	frozen.kill()
	s.want(http.StatusCreated, "", "POST /api/blocks", s.token, lostBadge)
	s.want(http.StatusOK, "ready", "GET /readyz", "", "")
	s.wantAllOrNobody()
}

func TestAFrozenImportOnPostgresIsCutOff(t *testing.T) {
	t.Parallel()
	database := testenv.Database(t)
	s := startLoneServer(t, database)
	frozen := s.freezeImport(database)
	s.want(http.StatusCreated, "", "POST /api/blocks", s.token, lostBadge)
	frozen.signal(syscall.SIGCONT)
	frozen.wait()
	s.wantAllOrNobody()
}

func (s loneServer) wantAllOrNobody() {
	s.t.Helper()
	if stats := s.run("stats", "--json"); !strings.Contains(stats, `"users":0,`) && !strings.Contains(stats, `"users":10000,`) {
		s.t.Errorf("part of the import is there: %s", stats)
	}
	s.run("verify")
}

func TestALostDatabaseIsUnavailableEverywhere(t *testing.T) {
	t.Parallel()
	cluster := testenv.Postgres(t)
	s := startLoneServer(t, cluster.Database(t))
	cluster.Stop(t)
	for _, request := range []struct{ route, token, body string }{
		{"GET /readyz", "", ""},
		{"POST /api/login", "", `{"username": "ada", "password": "a long password"}`},
		{"POST /api/blocks", s.token, lostBadge},
		{"GET /sign-in", "", ""},
		{"POST /sign-in", "", "username=ada&password=a+long+password"},
		{"POST /sync/v1/poll", "a gateway's credential", "{}"},
	} {
		s.want(http.StatusServiceUnavailable, "database", request.route, request.token, request.body)
	}
}
