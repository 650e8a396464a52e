-- +goose Up

-- One chain is open. A carry-over fills a draft, and then retires the chain
-- that it copied at event `last`.
CREATE TABLE chains (
    number    INTEGER PRIMARY KEY AUTOINCREMENT,
    id        TEXT    NOT NULL,
    stage     TEXT    NOT NULL CHECK (stage IN ('draft', 'open', 'retired')),
    last      INTEGER,
    confirmed INTEGER NOT NULL DEFAULT 0
) STRICT;

-- place is chain number * 2^40 + event number. With no index beside the rowid,
-- appending an event writes one page.
CREATE TABLE events (
    place    INTEGER PRIMARY KEY,
    body     BLOB,
    personal BLOB,
    digest   BLOB,
    hash     BLOB
) STRICT;

CREATE TABLE state (
    key   TEXT PRIMARY KEY,
    value BLOB
) STRICT, WITHOUT ROWID;

-- The events of a chain up to seq have been confirmed for `age` nanoseconds of
-- the gateway's running time.
CREATE TABLE ages (
    chain INTEGER NOT NULL,
    seq   INTEGER NOT NULL,
    age   INTEGER NOT NULL,
    PRIMARY KEY (chain, seq)
) STRICT, WITHOUT ROWID;

-- Written only to learn whether the disk takes writes.
CREATE TABLE probe (
    id    INTEGER PRIMARY KEY,
    noise BLOB
) STRICT;
