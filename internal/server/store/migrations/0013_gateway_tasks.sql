-- +goose Up

-- store.Task says what the columns mean. heard is when the task was made, or last changed.
CREATE TABLE gateway_tasks (
    id      TEXT PRIMARY KEY,
    gateway TEXT NOT NULL,
    body    BYTEA NOT NULL,
    made    BIGINT NOT NULL,
    heard   BIGINT NOT NULL,
    state   TEXT NOT NULL,
    result  BYTEA
);
