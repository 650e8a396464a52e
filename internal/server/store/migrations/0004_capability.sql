-- +goose Up

-- The capability number in a gateway's report, so that an edit finds the old
-- gateways without reading every report.
ALTER TABLE gateways ADD COLUMN capability BIGINT NOT NULL DEFAULT 1;
