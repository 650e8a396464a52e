-- +goose Up

-- store.Stocktake and store.StocktakeLine say what the columns mean.
CREATE TABLE stocktakes (
    id          BIGINT PRIMARY KEY,
    key_group   BIGINT NOT NULL,
    group_name  TEXT NOT NULL,
    started     BIGINT NOT NULL,
    started_by  TEXT NOT NULL,
    finished    BIGINT NOT NULL,
    finished_by TEXT NOT NULL
);

CREATE TABLE stocktake_lines (
    stocktake BIGINT NOT NULL REFERENCES stocktakes ON DELETE CASCADE,
    key       TEXT NOT NULL,
    holder    BIGINT NOT NULL,
    marked_by TEXT NOT NULL,
    body      BYTEA NOT NULL,
    PRIMARY KEY (stocktake, key)
);

-- When each holder was last mailed.
CREATE TABLE stocktake_mails (
    stocktake BIGINT NOT NULL REFERENCES stocktakes ON DELETE CASCADE,
    person    BIGINT NOT NULL,
    sent      BIGINT NOT NULL,
    PRIMARY KEY (stocktake, person)
);

-- store.Receipt says what the columns mean.
CREATE TABLE receipts (
    id        BIGINT PRIMARY KEY,
    person    BIGINT NOT NULL,
    made      BIGINT NOT NULL,
    on_paper  BOOLEAN NOT NULL,
    signed    BIGINT NOT NULL,
    scan_type TEXT NOT NULL
);
CREATE INDEX receipts_by_person ON receipts (person, id);

CREATE TABLE receipt_loans (
    receipt BIGINT NOT NULL REFERENCES receipts ON DELETE CASCADE,
    loan    BIGINT NOT NULL,
    key     TEXT NOT NULL,
    PRIMARY KEY (receipt, loan)
);

CREATE TABLE receipt_files (
    receipt BIGINT NOT NULL REFERENCES receipts ON DELETE CASCADE,
    part    TEXT NOT NULL,
    content BYTEA NOT NULL,
    PRIMARY KEY (receipt, part)
);
