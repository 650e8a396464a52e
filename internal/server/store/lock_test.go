package store_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
)

// freeze starts an update that stands still, and returns a function that lets
// it go on and gives its error.
func freeze(t *testing.T, s *store.Store) (thaw func() error) {
	t.Helper()
	frozen, thawed, result := make(chan struct{}), make(chan struct{}), make(chan error)
	go func() {
		result <- s.Update(t.Context(), func(*store.Tx) error {
			close(frozen)
			<-thawed
			return nil
		})
	}()
	<-frozen
	return func() error {
		close(thawed)
		return <-result
	}
}

func changeNothing(*store.Tx) error { return nil }

func TestAFrozenPostgresWriterIsCutOff(t *testing.T) {
	t.Parallel()
	t.Run("between statements", func(t *testing.T) {
		t.Parallel()
		database := store.Options{Database: testenv.Database(t)}
		thaw := freeze(t, storetest.Open(t, database))
		if err := storetest.Open(t, database).Update(t.Context(), changeNothing); err != nil {
			t.Errorf("the writer behind it: %v", err)
		}
		if err := thaw(); !store.Unavailable(err) {
			t.Errorf("the frozen writer got %v, want to have lost the database", err)
		}
	})
	t.Run("in a COPY", func(t *testing.T) {
		t.Parallel()
		database := store.Options{Database: testenv.Database(t)}
		s := storetest.Open(t, database)
		conn, err := pgx.Connect(t.Context(), database.Database)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close(t.Context())
		if _, err := conn.Exec(t.Context(), `BEGIN; UPDATE counters SET value = value WHERE name = 'event'`); err != nil {
			t.Fatal(err)
		}
		silent, other := net.Pipe()
		defer other.Close()
		result := make(chan error)
		go func() {
			_, err := conn.PgConn().CopyFrom(t.Context(), silent, `COPY open_alarms FROM STDIN`)
			result <- err
		}()
		if err := s.Writable(t.Context()); err != nil {
			t.Errorf("the writer behind it: %v", err)
		}
		if err := <-result; err == nil {
			t.Error("the frozen writer went on")
		}
	})
}

func TestWritersBehindAFrozenSQLiteWriterGiveUpTogetherAndNameIt(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		database := store.Options{Dir: t.TempDir()}
		thaw := freeze(t, storetest.Open(t, database))
		s, began, results := storetest.Open(t, database), time.Now(), make(chan error)
		for range 3 {
			go func() { results <- s.Update(t.Context(), changeNothing) }()
		}
		for range 3 {
			err := <-results
			if !errors.Is(err, store.ErrBusy) || !store.Unavailable(err) {
				t.Fatalf("got %v, want a locked database", err)
			}
			if holder := fmt.Sprint("process ", os.Getpid()); runtime.GOOS == "linux" && !strings.Contains(err.Error(), holder) {
				t.Errorf("%q does not name %s", err, holder)
			}
		}
		if waited := time.Since(began).Round(time.Second); waited != 10*time.Second {
			t.Errorf("they gave up after %s, want 10s", waited)
		}
		if err := errors.Join(thaw(), s.Update(t.Context(), changeNothing)); err != nil {
			t.Errorf("once it has gone on: %v", err)
		}
	})
}

func TestWritableSeesALockedDatabase(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := storetest.Open(t, database)
		thaw := freeze(t, storetest.Open(t, database))
		testenv.Eventually(t, "the lock to be seen", func() bool {
			ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
			defer cancel()
			return errors.Is(s.Writable(ctx), store.ErrBusy)
		})
		if err := errors.Join(thaw(), s.Writable(t.Context())); err != nil {
			t.Errorf("once it is free: %v", err)
		}
	})
}

func TestOnlyAPoolerBySessionIsAccepted(t *testing.T) {
	t.Parallel()
	cluster := testenv.Postgres(t)
	for _, test := range []struct {
		settings []string
		want     error
	}{
		{[]string{"pool_mode = transaction"}, store.ErrSharedSessions},
		{[]string{"pool_mode = transaction", "server_round_robin = 1", "min_pool_size = 4"}, store.ErrSharedSessions},
		{[]string{"pool_mode = statement"}, store.ErrSharedSessions},
		{[]string{"pool_mode = session"}, nil},
	} {
		direct := cluster.Database(t)
		pooled := store.Options{Database: cluster.PgBouncer(t, direct, test.settings...)}
		for range 2 { // the second finds sessions in the pool
			s, err := store.Open(t.Context(), pooled)
			if err == nil {
				err = errors.Join(s.Writable(t.Context()), s.Close())
			}
			if !errors.Is(err, test.want) {
				t.Errorf("with %q: got %v, want %v", test.settings, err, test.want)
			}
		}
		db := storetest.Open(t, store.Options{Database: direct}).DB()
		testenv.Eventually(t, "no lock to be left", func() bool {
			var locks int
			err := db.QueryRowContext(t.Context(), `SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'`).Scan(&locks)
			return err == nil && locks == 0
		})
	}
}
