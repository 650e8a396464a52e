-- Where people come from. Package source reads and writes these tables, and says
-- what the columns mean. They are not part of the policy, so no gateway gets them.

-- +goose Up

CREATE TABLE sources (
    id            BIGINT PRIMARY KEY,
    name          TEXT NOT NULL,
    folded        TEXT NOT NULL UNIQUE, -- the name as it is compared
    first_name    TEXT UNIQUE, -- of a directory, folded
    kind          TEXT NOT NULL,
    version       BIGINT NOT NULL DEFAULT 0,
    leased_until  BIGINT NOT NULL DEFAULT 0,
    ran           BIGINT NOT NULL DEFAULT 0,
    failing_since BIGINT NOT NULL DEFAULT 0,
    held          BOOLEAN NOT NULL DEFAULT FALSE,
    mapping       TEXT NOT NULL DEFAULT '',
    report        TEXT NOT NULL DEFAULT '',
    faults        TEXT NOT NULL DEFAULT '',
    failure       TEXT NOT NULL DEFAULT ''
);

CREATE TABLE source_people (
    source      BIGINT NOT NULL REFERENCES sources,
    external_id TEXT NOT NULL,
    person      BIGINT UNIQUE,
    about       BIGINT,
    deleted     BOOLEAN NOT NULL,
    dropped     BOOLEAN NOT NULL,
    waits       TEXT NOT NULL,
    disabled_as TEXT NOT NULL,
    said        TEXT NOT NULL,
    owned       TEXT NOT NULL,
    lookup_key  TEXT NOT NULL,
    document    BYTEA,
    group_ids   TEXT NOT NULL,
    PRIMARY KEY (source, external_id)
);
CREATE INDEX source_people_by_about ON source_people (about) WHERE about IS NOT NULL;
CREATE INDEX source_people_waiting ON source_people (source) WHERE waits <> '';

CREATE TABLE source_keys (
    source      BIGINT NOT NULL,
    external_id TEXT NOT NULL,
    digest      TEXT NOT NULL,
    PRIMARY KEY (source, external_id, digest),
    FOREIGN KEY (source, external_id) REFERENCES source_people ON DELETE CASCADE
);
CREATE INDEX source_keys_by_digest ON source_keys (digest, source, external_id);

CREATE TABLE source_groups (
    source       BIGINT NOT NULL REFERENCES sources,
    external_id  TEXT NOT NULL,
    group_id     BIGINT,
    name         TEXT NOT NULL,
    applied_name TEXT NOT NULL,
    waits        TEXT NOT NULL,
    document     BYTEA,
    PRIMARY KEY (source, external_id)
);
