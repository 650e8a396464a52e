package testenv_test

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/keyward-project/keyward/internal/testenv"
)

func TestPostgresKeepsItsDataAcrossARestart(t *testing.T) {
	t.Parallel()
	cluster := testenv.Postgres(t)
	url := cluster.Database(t)
	run := func(sql string) error {
		conn, err := pgx.Connect(t.Context(), url)
		if err != nil {
			return err
		}
		defer conn.Close(t.Context())
		_, err = conn.Exec(t.Context(), sql)
		return err
	}
	if err := run("CREATE TABLE kept ()"); err != nil {
		t.Fatal(err)
	}
	cluster.Stop(t)
	if run("SELECT 1") == nil {
		t.Error("a stopped cluster answered")
	}
	cluster.Start(t)
	if err := run("SELECT * FROM kept"); err != nil {
		t.Error(err)
	}
}
