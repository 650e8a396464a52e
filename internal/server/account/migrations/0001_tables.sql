-- One text for Postgres and SQLite. Times are microseconds since 1970, a digest
-- is the SHA-256 of a secret, and a list of roles is their names in order,
-- joined by commas.

-- +goose Up

CREATE TABLE logins (
    person   BIGINT PRIMARY KEY,
    username TEXT NOT NULL,
    folded   TEXT NOT NULL UNIQUE, -- the user name as it is compared
    password TEXT NOT NULL, -- argon2id, as a PHC string
    roles    TEXT NOT NULL,
    root     BOOLEAN NOT NULL, -- repeats roles for the sake of the index
    address  TEXT NOT NULL DEFAULT '' -- digest of where the latest sign-in came from
);
CREATE INDEX logins_of_roots ON logins (person) WHERE root;

CREATE TABLE sign_ins (
    digest TEXT PRIMARY KEY,
    person BIGINT NOT NULL REFERENCES logins ON DELETE CASCADE,
    seen   BIGINT NOT NULL
);
CREATE INDEX sign_ins_by_person ON sign_ins (person);

CREATE TABLE links (
    digest  TEXT PRIMARY KEY,
    person  BIGINT REFERENCES logins ON DELETE CASCADE, -- NULL for the link that makes the first root
    expires BIGINT NOT NULL
);

CREATE TABLE tokens (
    name    TEXT PRIMARY KEY,
    digest  TEXT NOT NULL UNIQUE,
    roles   TEXT NOT NULL,
    creator TEXT NOT NULL,
    owner   BIGINT REFERENCES logins, -- NULL for a token of the site itself
    created BIGINT NOT NULL,
    used    BIGINT NOT NULL DEFAULT 0
);

CREATE TABLE roles (
    name TEXT PRIMARY KEY,
    body BYTEA NOT NULL -- permit.Role as JSON
);

CREATE TABLE guesses (
    digest   TEXT PRIMARY KEY, -- of an account's name, an address, or both
    account  TEXT NOT NULL, -- digest of the name alone, or empty for an address
    barred   BIGINT NOT NULL, -- until when
    forgiven BIGINT NOT NULL -- when the last wrong guess will have been forgiven
);
CREATE INDEX guesses_by_forgiven ON guesses (forgiven);
