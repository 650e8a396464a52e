package replicate

import (
	"context"
	"database/sql"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/internal/sqlitefile"
)

//go:embed migrations
var cacheSchema embed.FS

var (
	errCacheDamaged = errors.New("a page is missing or does not match its checksum")
	errCacheTooNew  = errors.New("a page has records that this release cannot honour")
)

const (
	// rewriteInterval bounds how long a replaced record, such as that of an
	// erased person, stays in the file.
	rewriteInterval = 24 * time.Hour
	// spareRecords is how many replaced records are never worth a rewrite.
	spareRecords = 5000
)

// cache is the gateway's copy of the policy: a log of pages, which is quick to
// add to and to load. It has a file of its own, so that it never delays the
// journal. It is not safe for concurrent use.
//
// A write that fails leaves the file with an older policy, whole, and the cache stale.
// It then takes no more changes until compactIfNeeded has rewritten it.
type cache struct {
	path     string
	table    *capability.Table
	setAside func(path string)
	db       *sql.DB

	// label describes the policy in force, stored or not.
	label label
	fault error
	stale bool
	// private says that the file holds what no gateway should, as the first
	// release stored it. The policy in force is without that.
	private bool
	// compact is how many records the last rewrite left.
	compact int
	// tried is when the last rewrite ended, and took is how long it ran.
	tried time.Time
	took  time.Duration
}

type label struct {
	Revision Revision  `json:"revision"`
	Keeping  bool      `json:"keeping,omitempty"`
	Time     time.Time `json:"time"`
	// Version is the [decision.RecordVersion] of the pages.
	Version int `json:"version"`
	Pages   int `json:"pages"`
	Records int `json:"records"`
	// Patched says that pages have been added since the file was written whole.
	Patched bool `json:"patched,omitempty"`
}

// load returns the stored policy, or nil if there is none that it can use.
func (c *cache) load(ctx context.Context) (engine *decision.Engine, err error) {
	c.tried = time.Now()
	if _, err := os.Stat(c.path); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	c.db, err = sqlitefile.Open(ctx, c.path, cacheSchema)
	if err != nil && !sqlitefile.IsCorrupt(err) && !errors.Is(err, sqlitefile.ErrTooNew) {
		c.fail(err)
		c.db, err = sqlitefile.OpenReadOnly(ctx, c.path)
		defer c.close()
	}
	if err == nil {
		engine, err = c.read(ctx)
	}
	if errors.Is(err, errCacheTooNew) {
		return nil, nil
	}
	if _, bad := errors.AsType[badPolicyError](err); bad || sqlitefile.IsCorrupt(err) {
		c.fail(errCacheDamaged)
		return nil, nil
	}
	if err != nil {
		_ = c.close()
		return nil, fmt.Errorf("stored policy %s: %w", c.path, err)
	}
	return engine, nil
}

func (c *cache) read(ctx context.Context) (*decision.Engine, error) {
	var encoded []byte
	var l label
	switch err := c.db.QueryRowContext(ctx, "SELECT label FROM label").Scan(&encoded); {
	case errors.Is(err, sql.ErrNoRows):
		return nil, nil
	case err != nil:
		return nil, err
	case json.Unmarshal(encoded, &l) != nil:
		return nil, badPolicyError{errCacheDamaged}
	case l.Version > decision.RecordVersion:
		return nil, sqlitefile.ErrTooNew
	}
	var count int
	engine, records, err := build(new(decision.Builder), func(each func(page) error) error {
		return sqlitefile.Each(ctx, c.db, func(rows *sql.Rows) error {
			var checksum int64
			var data []byte
			if rows.Scan(&checksum, &data) != nil {
				return badPolicyError{errCacheDamaged}
			}
			needs := capability.First + capability.Number(checksum>>32)
			if checksum != checksumOf(data, needs) {
				return badPolicyError{errCacheDamaged}
			}
			if needs > c.table.Latest() {
				return errCacheTooNew
			}
			count++
			p, less := page(data).filter(c.table.Public)
			c.private = c.private || less
			return each(p)
		}, "SELECT checksum, records FROM pages ORDER BY number")
	})
	if err != nil {
		return nil, err
	}
	if count != l.Pages || records != l.Records {
		return nil, badPolicyError{errCacheDamaged}
	}
	c.label = l
	return engine, nil
}

// checksumOf puts the number that a page needs above its CRC. A gateway that is
// downgraded would ignore the fields that it does not know, and grant too much.
// This way even the first release does not use such a page: it takes it for damaged.
func checksumOf(p page, needs capability.Number) int64 {
	return int64(needs-capability.First)<<32 | int64(crc32.ChecksumIEEE(p))
}

// fail closes the file, so that the next write starts afresh.
func (c *cache) fail(cause error) {
	_ = c.close()
	c.stale = true
	if errors.Is(cause, errCacheDamaged) || sqlitefile.IsCorrupt(cause) {
		var aside string
		if aside, cause = sqlitefile.SetAside(c.path); cause == nil {
			c.setAside(aside)
			c.fault = nil
			return
		}
	}
	c.fault = fmt.Errorf("the policy cannot be stored in %s, so a restart would bring back an older one: %w "+
		"(check that the disk is writable and has free space)", c.path, cause)
}

// compactIfNeeded writes the file afresh if it is stale or private, or holds too much that
// has been replaced.
func (c *cache) compactIfNeeded(ctx context.Context, engine *decision.Engine) {
	live := 0
	for _, kind := range decision.Kinds() {
		live += engine.Count(kind)
	}
	live = max(live, c.compact)
	bloated := c.label.Records > live+live/4+spareRecords
	overdue := c.label.Patched && time.Since(c.tried) > rewriteInterval
	// A disk that stays full gets at most a tenth of the poller's time.
	if due := c.stale || c.private || bloated || overdue; !due || time.Since(c.tried) < 10*c.took {
		return
	}
	start := time.Now()
	write := c.begin(ctx, true)
	defer write.abandon()
	var records int
	err := write.tee(ctx, pagesOf(engine))(func(p page) error {
		records += p.count()
		return write.err
	})
	if write.err == nil {
		write.err = err
	}
	write.commit(ctx, c.label, records)
	c.compact, c.tried, c.took = records, time.Now(), time.Since(start)
}

func (c *cache) close() error {
	db := c.db
	if c.db = nil; db == nil {
		return nil
	}
	return db.Close()
}

// cacheWrite is one transaction. After its first failure it does nothing, and
// commit notes the fault.
type cacheWrite struct {
	cache   *cache
	tx      *sql.Tx
	replace bool
	pages   int
	err     error
}

// begin starts to add pages or, with replace, to write the policy anew.
func (c *cache) begin(ctx context.Context, replace bool) *cacheWrite {
	w := &cacheWrite{cache: c, replace: replace}
	if c.stale && !replace {
		return w
	}
	if c.db == nil {
		c.db, w.err = sqlitefile.Open(ctx, c.path, cacheSchema)
	}
	if w.err == nil {
		// Only abandon ends it early, so that it is over when the file is closed.
		w.tx, w.err = c.db.BeginTx(context.WithoutCancel(ctx), nil)
	}
	if replace {
		w.exec(ctx, "DELETE FROM pages")
	}
	return w
}

func (w *cacheWrite) exec(ctx context.Context, query string, args ...any) {
	if w.tx != nil && w.err == nil {
		_, w.err = w.tx.ExecContext(ctx, query, args...)
	}
}

// tee stores pages as they pass.
func (w *cacheWrite) tee(ctx context.Context, source pages) pages {
	return func(each func(page) error) error {
		return source(func(p page) error {
			w.exec(ctx, "INSERT INTO pages (checksum, records) VALUES (?, ?)", checksumOf(p, p.needs(w.cache.table)), []byte(p))
			w.pages++
			return each(p)
		})
	}
}

func (w *cacheWrite) commit(ctx context.Context, l label, records int) {
	c := w.cache
	l.Version, l.Pages, l.Records, l.Patched = decision.RecordVersion, w.pages, records, !w.replace
	if l.Patched {
		l.Pages, l.Records = l.Pages+c.label.Pages, l.Records+c.label.Records
	}
	c.label = l
	encoded, err := json.Marshal(l)
	w.err = errors.Join(w.err, err)
	w.exec(ctx, "REPLACE INTO label VALUES (1, ?)", encoded)
	if w.tx != nil && w.err == nil {
		if w.err = w.tx.Commit(); w.err == nil {
			c.stale, c.fault = false, nil
		}
	}
	if w.err != nil {
		w.abandon()
		c.fail(w.err)
	} else if w.replace && c.private {
		// The old pages are overwritten only once the log is written back, which closing does too.
		_, _ = c.db.ExecContext(ctx, "PRAGMA wal_checkpoint(TRUNCATE)")
		c.private = false
	}
}

// abandon undoes the write, unless it is committed.
func (w *cacheWrite) abandon() {
	if w.tx != nil {
		_ = w.tx.Rollback()
	}
}
