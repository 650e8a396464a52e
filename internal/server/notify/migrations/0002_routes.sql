-- +goose Up

CREATE TABLE notify_routes (
    id       BIGINT PRIMARY KEY,
    revision BIGINT NOT NULL, -- counts the changes
    settings TEXT NOT NULL,   -- a Route as JSON
    url      TEXT NOT NULL,
    secret   TEXT NOT NULL
);
