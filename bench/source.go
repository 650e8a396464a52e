package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

// measureSource imports a sheet as a source while a server runs, and then the same sheet again.
func measureSource(r *run) {
	people := sized(r, 100_000, 5000)
	reportSource(r, headquartersOn(r, ""), "SQLite", people)
	h := newHeadquarters(r, durablePostgres(r))
	reportSource(r, h, "Postgres", people)

	conn := connect(r, h.database)
	var before int64
	r.must(conn.QueryRow(r.Context(), `SELECT txid_current()`).Scan(&before))
	took := timed(h.syncSheet)
	written := rowsWrittenSince(r, conn, before)
	r.report(figure{
		measure: fmt.Sprintf("A source's run with no changes: %s people, Postgres", count(people)),
		keyward: fmt.Sprintf("rows written: %s; %s", strings.Join(written, ", "), short(took)),
		target:  "only the time of the run, and the counter that locks",
		met:     slices.Equal(written, []string{"1 in counters", "1 in sources"}),
	})
}

func reportSource(r *run, h *headquarters, database string, people int) {
	const target = time.Minute
	var sheet strings.Builder
	sheet.WriteString("external_id,name,email,groups,badge\n")
	for i := range people {
		fmt.Fprintf(&sheet, "p%d,Pupil %d,pupil%d@example.org,Class %d,uid:%08X\n", i, i, i, i%150, i+1)
	}
	h.write("term.csv", sheet.String())
	defer h.serve().stop()

	var took time.Duration
	slowest := h.slowestBlockDuring(func() { took = timed(h.syncSheet) })
	r.report(figure{
		measure: fmt.Sprintf("A source's first run: %s people, %s", count(people), database),
		keyward: fmt.Sprintf("%s; the slowest block meanwhile %s", short(took), short(slowest)),
		target:  "under " + short(target) + ", and a block under 1 s", met: took < target && slowest < time.Second,
	})
}

func (h *headquarters) syncSheet() {
	h.start("import", "term.csv", "--source", "pupils", "--missing", "disable").wait()
}

// rowsWrittenSince counts, table by table, the rows that transactions after one have added or changed.
func rowsWrittenSince(r *run, conn *pgx.Conn, transaction int64) (written []string) {
	rows, err := conn.Query(r.Context(), `SELECT tablename FROM pg_tables WHERE schemaname = current_schema() ORDER BY tablename`)
	r.must(err)
	tables, err := pgx.CollectRows(rows, pgx.RowTo[string])
	r.must(err)
	for _, table := range tables {
		var n int
		query := `SELECT count(*) FROM ` + pgx.Identifier{table}.Sanitize() + ` WHERE xmin::text::bigint > $1`
		if r.must(conn.QueryRow(r.Context(), query, transaction).Scan(&n)); n > 0 {
			written = append(written, count(n)+" in "+table)
		}
	}
	return written
}
