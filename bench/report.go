package main

import (
	"bufio"
	"fmt"
	"net/http"
	"path/filepath"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
)

// fillLoans makes so many loans, a minute apart, in SQL that suits both databases.
const fillLoans = `
	WITH RECURSIVE numbers (i) AS (SELECT CAST(1 AS BIGINT) UNION ALL SELECT i + 1 FROM numbers WHERE i < %d)
	INSERT INTO loans (id, key, holder, clerk, cabinet, started, due, ended, ending, ended_by, other, last_event)
	SELECT -i, 'K-00' || (10 + i %% 90), 1 + i * 7919 %% %d, '', 'Front office', at, at + 28800000000, at + 3600000000, 'returned', '', 0, 0
	FROM (SELECT i, 1700000000000000 + i * 60000000 AS at FROM numbers) AS starts`

// measureReport downloads the loans as CSV, on both databases.
func measureReport(r *run) {
	reportLoans(r, headquartersOn(r, ""), "SQLite")
	reportLoans(r, newHeadquarters(r, durablePostgres(r)), "Postgres")
}

func reportLoans(r *run, h *headquarters, database string) {
	const target, memoryTarget = 5 * time.Second, 50_000_000
	loans, people := sized(r, 1_000_000, 100_000), sized(r, 10_000, 1000)
	h.startImport(campusOf(people)).wait()
	db, err := store.OpenExisting(r.Context(), store.Options{Dir: filepath.Join(h.dir, "data", "server"), Database: h.database})
	r.must(err)
	r.must(db.Exec(r.Context(), fmt.Sprintf(fillLoans, loans, people)))
	r.must(db.Exec(r.Context(), `ANALYZE`))
	r.must(db.Close())
	server := h.serve()
	defer server.stop()
	h.block("uid:FE000000") // which has the server read its policy
	before, _ := server.memory()

	var took time.Duration
	slowest := h.slowestBlockDuring(func() {
		took = timed(func() {
			if lines := h.countLines("/api/reports/loans"); lines != loans+1 {
				r.Fatalf("the report has %d lines for %d loans", lines, loans)
			}
		})
	})
	_, peak := server.memory()
	r.report(figure{
		measure: fmt.Sprintf("A CSV of %s loans from %s", count(loans), database),
		keyward: fmt.Sprintf("%s; the server grows by %s; the slowest block meanwhile %s", short(took), megabytes(peak-before), short(slowest)),
		target:  fmt.Sprintf("under %s and %s, and a block under 1 s", short(target), megabytes(memoryTarget)),
		met:     took < target && peak-before < memoryTarget && slowest < time.Second,
	})
}

// countLines downloads a file without keeping it.
func (h *headquarters) countLines(path string) (lines int) {
	body := h.open(http.MethodGet, path, "")
	defer body.Close()
	scanner := bufio.NewScanner(body)
	for scanner.Scan() {
		lines++
	}
	h.r.must(scanner.Err())
	return lines
}
