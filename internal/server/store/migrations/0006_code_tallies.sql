-- +goose Up

-- The uses of codes, folded from events. A row names neither a person nor a code's digits.
CREATE TABLE code_tallies (
    serial   TEXT NOT NULL,
    run      TEXT NOT NULL,
    spent    BIGINT NOT NULL,
    refunded BIGINT NOT NULL,
    PRIMARY KEY (serial, run)
);
