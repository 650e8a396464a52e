package main

import (
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/jackc/pgx/v5"
)

// costMeter reads the processor time of a server, and of its Postgres.
type costMeter struct {
	r      *run
	conn   *pgx.Conn
	server int
}

func newCostMeter(h *headquarters, server *process) costMeter {
	return costMeter{h.r, connect(h.r, h.database), server.cmd.Process.Pid}
}

// of describes what each of n things costs that work does.
func (m costMeter) of(n int, work func()) string {
	postgres, server := m.postgres(), threadTimes(m.server)
	work()
	each := func(before, after map[string]time.Duration) string {
		var spent time.Duration
		for thread, total := range after {
			spent += total - before[thread]
		}
		return short(spent / time.Duration(n))
	}
	return fmt.Sprintf("Postgres %s, server %s", each(postgres, m.postgres()), each(server, threadTimes(m.server)))
}

func (m costMeter) postgres() map[string]time.Duration {
	rows, _ := m.conn.Query(m.r.Context(), `SELECT pid FROM pg_stat_activity`) // The error comes with the rows.
	pids, err := pgx.CollectRows(rows, pgx.RowTo[int])
	m.r.must(err)
	return threadTimes(pids...)
}

// threadTimes returns how long each living thread of some processes has run.
func threadTimes(pids ...int) map[string]time.Duration {
	spent := map[string]time.Duration{}
	for _, pid := range pids {
		paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid)) // The pattern is well formed.
		for _, path := range paths {
			var nanoseconds int64
			text, _ := os.ReadFile(path) // A thread may end meanwhile.
			if _, err := fmt.Sscan(string(text), &nanoseconds); err == nil {
				spent[path] = time.Duration(nanoseconds)
			}
		}
	}
	return spent
}
