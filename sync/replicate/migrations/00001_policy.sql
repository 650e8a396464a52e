-- +goose Up

-- The policy is the pages applied in order, each as the server sent it.
CREATE TABLE pages (
    number   INTEGER PRIMARY KEY,
    checksum INTEGER NOT NULL,
    records  BLOB    NOT NULL
) STRICT;

-- One row of JSON, once there is a policy: its revision, and how many pages.
CREATE TABLE label (
    id    INTEGER PRIMARY KEY CHECK (id = 1),
    label BLOB    NOT NULL
) STRICT;
