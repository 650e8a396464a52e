-- +goose Up

-- Which server reads a directory, and when one last began to. Times are microseconds since 1970.
CREATE TABLE directory_runs (
    name         TEXT PRIMARY KEY,
    started      BIGINT NOT NULL,
    leased_until BIGINT NOT NULL
);
