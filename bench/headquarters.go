package main

import (
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/sample"
	"github.com/keyward-project/keyward/internal/testenv"
)

// durablePostgres starts a cluster with fsync, and otherwise Postgres's defaults.
func durablePostgres(r *run, settings ...string) *testenv.Cluster {
	return testenv.Postgres(r, append(settings, "fsync=on")...)
}

// connect opens a connection that lasts as long as the row.
func connect(r *run, database string) *pgx.Conn {
	conn, err := pgx.Connect(r.Context(), database)
	r.must(err)
	r.Cleanup(func() { conn.Close(r.Context()) })
	return conn
}

// headquarters is the machine of a server, with a database of its own.
type headquarters struct {
	machine
	database, addr string
	token          string // for the API, once the server has run
}

func newHeadquarters(r *run, cluster *testenv.Cluster) *headquarters {
	return headquartersOn(r, cluster.Database(r))
}

// headquartersOn takes a Postgres URL, or "" for SQLite.
func headquartersOn(r *run, database string) *headquarters {
	addr := testenv.ReservedAddr(r)
	config := fmt.Sprintf("server:\n  listen: %q\n", addr)
	if database != "" {
		config += fmt.Sprintf("  database: %q\n", database)
	}
	return &headquarters{machine: r.machine(config), database: database, addr: addr}
}

// startImport writes a sample policy as tables, and starts importing them.
func (h *headquarters) startImport(o sample.Options) *process {
	h.start("generate", "tables", "--people", strconv.Itoa(o.People), "--doors", strconv.Itoa(o.Doors),
		"--groups", strconv.Itoa(o.Groups), "--keys", strconv.Itoa(o.Keys)).wait()
	return h.start("import", "tables")
}

// campusOf returns the default sample with another number of people.
func campusOf(people int) sample.Options {
	o := sample.Default()
	o.People = people
	return o
}

// serve starts the server, and waits until it is ready.
func (h *headquarters) serve() *process {
	if h.token == "" {
		h.token = h.start("token", "create", "bench", "--role", "root").wait()
	}
	p := h.start("server")
	p.awaitReady(h.addr)
	return p
}

func (h *headquarters) post(path, body string) []byte { return h.call(http.MethodPost, path, body) }

// call makes an API call that must succeed, and returns the answer.
func (h *headquarters) call(method, path, body string) []byte {
	stream := h.open(method, path, body)
	defer stream.Close()
	answer, err := io.ReadAll(stream)
	h.r.must(err)
	return answer
}

// open is [headquarters.call] for an answer that the caller reads and closes.
func (h *headquarters) open(method, path, body string) io.ReadCloser {
	r := h.r
	request, err := http.NewRequestWithContext(r.Context(), method, "http://"+h.addr+path, strings.NewReader(body))
	r.must(err)
	request.Header.Set("Authorization", "Bearer "+h.token)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	r.must(err)
	if response.StatusCode >= http.StatusMultipleChoices {
		defer response.Body.Close()
		answer, _ := io.ReadAll(response.Body) // The row fails either way.
		r.Fatalf("%s %s: %s: %s", method, path, response.Status, answer)
	}
	return response.Body
}

func (h *headquarters) block(badge decision.Badge) {
	h.post("/api/blocks", fmt.Sprintf(`{"badge": %q, "reason": "lost"}`, badge))
}

// slowestBlockDuring blocks one badge after another while work runs.
func (h *headquarters) slowestBlockDuring(work func()) (slowest time.Duration) {
	done, blocked := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(blocked)
		for n := 0; ; n++ {
			slowest = max(slowest, timed(func() { h.block(decision.Badge(fmt.Sprintf("uid:FF%06X", n))) }))
			select {
			case <-done:
				return
			case <-time.After(urgentPause):
			}
		}
	}()
	work()
	close(done)
	<-blocked
	return slowest
}
