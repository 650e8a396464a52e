// Package store is the server's database: the policy, the gateways, everyone's
// history and what follows from it. It runs on Postgres or on SQLite with the
// same SQL, and any number of processes may use one database at once.
//
// Two locks order all writers. [Store.Update] holds the first, so that
// administrative changes happen one at a time and policy revisions are in
// commit order. Whatever appends events takes the second, last, so that event
// ids are in commit order too. Nobody may hold either for long, since a block
// would wait: work of any size belongs in [Store.Import], or in batches.
//
// A package with tables of its own creates them with [Store.Migrate], reads
// them through [Store.DB], and changes them in [Store.Update], where its SQL,
// an edit of the policy and the audit entries commit together.
package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/pressly/goose/v3"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/replicate"
)

// ErrNotFound is wrapped by the errors of look-ups that find nothing. Like the
// package's other errors that a caller can mend, it is of a kind that may be shown.
var ErrNotFound = errkind.ErrNotFound

// Options say which database to open.
type Options struct {
	// Database is a Postgres URL. When it is empty, the store is SQLite in Dir.
	Database string
	// Dir is the server's own folder. It is created if SQLite needs it.
	Dir string
	// Log hears of trouble in the background. Nil discards it.
	Log *slog.Logger
	// Capabilities is [capability.Declared] when nil.
	Capabilities *capability.Table
}

// Store is an open database. It is safe for concurrent use.
type Store struct {
	db      *sql.DB
	dialect dialect
	// updates and appends queue this process's writers ahead of the database's
	// two locks, so that waiting takes no connection from the readers.
	updates, appends contextMutex
	probes           contextMutex // of [Store.Writable]
	imports          contextMutex
	stagedAtOnce     int // fewer in tests
	// process tells this store's imports from those of other processes.
	process string
	log     *slog.Logger
	policy  policyCache
	doors   atomic.Pointer[doorNames]
	watch   *watcher

	capabilities *capability.Table
}

var _ replicate.Store = (*Store)(nil)

// dialect is what differs between Postgres and SQLite.
type dialect interface {
	// name is the dialect as goose knows it.
	name() goose.Dialect
	// exclusively runs do while no other process is setting the database up.
	exclusively(ctx context.Context, do func() error) error
	// admit waits for a writer's turn, which lasts until it calls leave.
	admit(ctx context.Context) (leave func(), err error)
	// begin starts an admitted writer's transaction. That outlasts ctx, because
	// database/sql would roll back from another goroutine, in the middle of a bulk load.
	begin(ctx context.Context, conn *sql.Conn) (*sql.Tx, error)
	// busy returns [ErrBusy] with what is known of the other writer.
	busy() error
	// exec implements [Store.Exec].
	exec(ctx context.Context, s *Store, query string, args ...any) error
	// now reads a clock that all processes share.
	now(ctx context.Context, q Querier) (time.Time, error)
	// holds returns the condition that some bytes occur within others.
	holds(whole, part string) string
	// loansBetween returns the condition that a loan's (started, id) lies strictly between ($1, $2) and ($3, $4).
	loansBetween() string
	// rowsAtOnce is how many rows one INSERT should carry.
	rowsAtOnce() int
	// load adds many rows to a table as fast as the database can.
	load(ctx context.Context, tx *Tx, table string, columns []string, rows [][]any) error
	// discardQueryPlans keeps the rest of tx from using plans that suited smaller tables.
	discardQueryPlans(ctx context.Context, tx *Tx) error
	// checkNotInUse fails with ErrInUse if it can tell that some process is listening.
	checkNotInUse(ctx context.Context, tx *Tx) error
	// announce makes the commit of tx end the wait of every process.
	announce(ctx context.Context, tx *Tx) error
	// listen calls check whenever something may have changed, until it fails.
	// A value on local says that this process has committed.
	listen(ctx context.Context, local <-chan struct{}, check func() error) error
}

// Open connects to the database and brings its tables up to date.
func Open(ctx context.Context, options Options) (*Store, error) {
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	if options.Capabilities == nil {
		options.Capabilities = capability.Declared()
	}
	s := &Store{
		updates: newContextMutex(), appends: newContextMutex(), probes: newContextMutex(), imports: newContextMutex(),
		stagedAtOnce: stagedAtOnce, process: rand.Text(), capabilities: options.Capabilities,
		log: options.Log, policy: policyCache{loading: newContextMutex()},
	}
	var err error
	if options.Database == "" {
		s.db, s.dialect, err = openSQLite(options.Dir)
	} else {
		s.db, s.dialect, err = openPostgres(ctx, options)
	}
	if err != nil {
		return nil, err
	}
	s.watch = newWatcher(s, options.Log)
	if err = s.Migrate(ctx, storeOwner, ownFiles()); err == nil {
		err = s.foldPastLoans(ctx)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close releases the database.
func (s *Store) Close() error {
	s.watch.stop()
	return s.db.Close()
}

// DB returns the database, for tables made with [Store.Migrate]. SQL that uses
// $1 placeholders and the types BIGINT, TEXT, BYTEA and BOOLEAN suits both dialects.
func (s *Store) DB() *sql.DB { return s.db }

// Exec runs a statement that writes, and that need not be ordered with updates.
func (s *Store) Exec(ctx context.Context, query string, args ...any) error {
	return s.dialect.exec(ctx, s, query, args...)
}

// Ping reports whether the database answers.
func (s *Store) Ping(ctx context.Context) error {
	_, err := readCounter(ctx, s.db, string(PolicyChanged))
	return err
}
