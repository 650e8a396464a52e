-- +goose Up

ALTER TABLE tokens ADD COLUMN source TEXT NOT NULL DEFAULT ''; -- what it stands for in SCIM, or empty for the default
