-- +goose Up

-- The gateways and devices whose alarm has been raised, and that are not back yet.
CREATE TABLE silences (
    gateway TEXT NOT NULL,
    device  TEXT NOT NULL,   -- empty for the gateway itself
    contact BIGINT NOT NULL, -- the gateway's last report at the alarm, in microseconds since 1970
    PRIMARY KEY (gateway, device)
);
