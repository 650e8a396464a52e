-- +goose Up

-- The revision of the latest import.
INSERT INTO counters VALUES ('import', 0);

-- The large imports that are under way. One with a revision is published: its
-- staged records are part of the policy, and override those in records.
CREATE TABLE imports (
    id       BIGINT PRIMARY KEY, -- the place of its first staged record
    size     BIGINT NOT NULL,
    process  TEXT NOT NULL,
    author   TEXT NOT NULL,
    touched  BIGINT NOT NULL, -- when it last staged records, or was published
    readers  BIGINT NOT NULL DEFAULT 0, -- the servers that have yet to finish reading it ahead
    revision BIGINT NOT NULL DEFAULT 0,
    cleared  BIGINT NOT NULL DEFAULT 0, -- how many of its places have been emptied, from the first on
    audit    BYTEA NOT NULL -- counts of what has been audited, as JSON
);

CREATE TABLE staged_records (
    import_id BIGINT NOT NULL,
    kind      TEXT NOT NULL,
    id        TEXT NOT NULL,
    place     BIGINT NOT NULL,
    body      BYTEA, -- NULL deletes the record
    PRIMARY KEY (import_id, kind, id)
);
CREATE UNIQUE INDEX staged_records_by_place ON staged_records (place);
