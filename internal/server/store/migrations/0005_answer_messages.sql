-- +goose Up

-- The reason of a gateway's answer, as a message in JSON.
ALTER TABLE commands ADD COLUMN message TEXT NOT NULL DEFAULT '';
