-- +goose Up

-- The questions at a loan's return, until each has an answer.
ALTER TABLE loans ADD COLUMN asked BYTEA;
CREATE INDEX loans_asked ON loans (ended, id) WHERE asked IS NOT NULL;
