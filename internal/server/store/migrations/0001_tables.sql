-- One text for Postgres and SQLite. Times are microseconds since 1970.

-- +goose Up

-- The last number given out for each purpose. Updating a row also locks it
-- until the commit, which is what puts revisions and event ids in commit order.
CREATE TABLE counters (
    name  TEXT PRIMARY KEY,
    value BIGINT NOT NULL
);
INSERT INTO counters VALUES ('revision', 0), ('event', 0), ('holding', 0), ('gateway', 0), ('journal', 0);

-- The migrations of every package, in the order in which they were applied.
CREATE TABLE migrations (
    number  BIGINT PRIMARY KEY,
    owner   TEXT NOT NULL,
    version BIGINT NOT NULL,
    body    TEXT NOT NULL
);

CREATE TABLE secrets (
    name  TEXT PRIMARY KEY,
    value BYTEA NOT NULL
);

CREATE TABLE revisions (
    number BIGINT PRIMARY KEY,
    stamp  TEXT NOT NULL,
    format BIGINT NOT NULL -- decision.RecordVersion of the program that wrote it
);

CREATE TABLE records (
    kind     TEXT NOT NULL,
    id       TEXT NOT NULL,
    revision BIGINT NOT NULL,
    body     BYTEA, -- NULL once deleted
    PRIMARY KEY (kind, id)
);
CREATE INDEX records_by_revision ON records (revision, kind, id);

-- Tokens and credentials are kept as their SHA-256.
CREATE TABLE gateways (
    name            TEXT PRIMARY KEY,
    token           TEXT UNIQUE,
    token_expires   BIGINT NOT NULL DEFAULT 0,
    spent_token     TEXT UNIQUE,
    credential      TEXT UNIQUE,
    enrolled        BIGINT NOT NULL DEFAULT 0,
    revoked         BIGINT NOT NULL DEFAULT 0,
    contact         BIGINT NOT NULL DEFAULT 0,
    report          BYTEA,
    kept_number     BIGINT NOT NULL DEFAULT 0,
    kept_stamp      TEXT NOT NULL DEFAULT '',
    accepted_number BIGINT NOT NULL DEFAULT 0,
    accepted_stamp  TEXT NOT NULL DEFAULT '',
    noticed         BIGINT NOT NULL DEFAULT 0 -- the gateway counter at its latest news
);

CREATE TABLE kept_policies (
    gateway TEXT PRIMARY KEY REFERENCES gateways,
    policy  BYTEA NOT NULL
);

CREATE TABLE commands (
    id      TEXT PRIMARY KEY,
    number  BIGINT NOT NULL,
    gateway TEXT NOT NULL REFERENCES gateways,
    person  BIGINT NOT NULL,
    other   BIGINT NOT NULL, -- to whom a key is handed
    body    BYTEA NOT NULL,
    made    BIGINT NOT NULL,
    expires BIGINT NOT NULL, -- 0 for a durable command
    state   TEXT NOT NULL,
    reason  TEXT NOT NULL DEFAULT ''
);
CREATE INDEX commands_pending ON commands (gateway, number) WHERE state = 'pending';

-- seq and hash are the furthest that a journal has reached, which shows up
-- events that are later cut from its end. The pruned ones are those of the
-- last event that retention has removed.
CREATE TABLE journals (
    number      BIGINT PRIMARY KEY,
    id          TEXT NOT NULL UNIQUE,
    gateway     TEXT NOT NULL,
    seq         BIGINT NOT NULL,
    hash        BYTEA NOT NULL,
    pruned_seq  BIGINT NOT NULL DEFAULT 0,
    pruned_hash BYTEA
);
CREATE INDEX journals_by_gateway ON journals (gateway);

-- The columns from time to alarm repeat the body for the sake of queries.
CREATE TABLE events (
    id       BIGINT PRIMARY KEY,
    journal  BIGINT NOT NULL,
    seq      BIGINT NOT NULL,
    received BIGINT NOT NULL DEFAULT 0,
    time     BIGINT NOT NULL,
    person   BIGINT,
    other1   BIGINT,
    other2   BIGINT,
    type     TEXT NOT NULL,
    door     TEXT,
    key      TEXT,
    alarm    BOOLEAN NOT NULL,
    body     BYTEA,
    personal BYTEA,
    digest   BYTEA,
    hash     BYTEA NOT NULL
);
CREATE UNIQUE INDEX events_by_journal ON events (journal, seq);
CREATE INDEX events_by_time ON events (time, id);
CREATE INDEX events_by_type ON events (type, id);
CREATE INDEX events_by_person ON events (person, id) WHERE person IS NOT NULL;
CREATE INDEX events_by_other1 ON events (other1, id) WHERE other1 IS NOT NULL;
CREATE INDEX events_by_other2 ON events (other2, id) WHERE other2 IS NOT NULL;
CREATE INDEX events_by_door ON events (door, id) WHERE door IS NOT NULL;
CREATE INDEX events_by_key ON events (key, id) WHERE key IS NOT NULL;
CREATE INDEX events_alarms ON events (id) WHERE alarm;

CREATE TABLE open_alarms (
    event BIGINT PRIMARY KEY
);

CREATE TABLE holdings (
    key  TEXT PRIMARY KEY,
    body BYTEA NOT NULL,
    due  BIGINT -- of a loan that has not been reported as overdue
);
CREATE INDEX holdings_by_due ON holdings (due) WHERE due IS NOT NULL;
