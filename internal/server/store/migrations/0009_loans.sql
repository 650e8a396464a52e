-- +goose Up

-- Loans, folded from events. store.Loan says what the columns mean.
CREATE TABLE loans (
    id         BIGINT PRIMARY KEY,
    key        TEXT NOT NULL,
    holder     BIGINT NOT NULL,
    clerk      TEXT NOT NULL,
    cabinet    TEXT NOT NULL,
    started    BIGINT NOT NULL,
    due        BIGINT NOT NULL,
    ended      BIGINT NOT NULL, -- the largest BIGINT while the key is out
    ending     TEXT NOT NULL,
    ended_by   TEXT NOT NULL,
    other      BIGINT NOT NULL,
    last_event BIGINT NOT NULL,
    answers    BYTEA
);
CREATE INDEX loans_by_start ON loans (started, id);
CREATE INDEX loans_by_end ON loans (ended, started);
CREATE INDEX loans_by_key ON loans (key, started, id);
CREATE INDEX loans_by_holder ON loans (holder, started, id);
CREATE INDEX loans_open ON loans (key, ending) WHERE ending = '';
CREATE INDEX loans_answered_by_other ON loans (other) WHERE answers IS NOT NULL;

-- The names of deleted people whose loans outlast the event of their deletion.
CREATE TABLE former_holders (
    person BIGINT PRIMARY KEY,
    name   TEXT NOT NULL
);

-- Not zero until the loans of the history so far have been folded.
INSERT INTO counters (name, value) SELECT 'loans_to_fold', count(*) FROM holdings;
