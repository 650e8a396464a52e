-- +goose Up

-- The stamp of the gateway's latest row in hardware_versions.
ALTER TABLE gateways ADD COLUMN hardware TEXT NOT NULL DEFAULT '';

-- store.HardwareVersion says what the columns mean.
CREATE TABLE hardware_versions (
    gateway  TEXT NOT NULL REFERENCES gateways,
    number   BIGINT NOT NULL,
    stamp    TEXT NOT NULL,
    revision BIGINT NOT NULL,
    made     BIGINT NOT NULL,
    made_by  TEXT NOT NULL,
    origin   TEXT NOT NULL,
    source   BIGINT NOT NULL,
    body     BYTEA NOT NULL,
    bindings BYTEA NOT NULL,
    passed   BIGINT NOT NULL DEFAULT 0,
    refusal  BYTEA,
    PRIMARY KEY (gateway, number)
);

-- store.GatewayHardware says what the columns mean.
CREATE TABLE hardware_states (
    gateway    TEXT PRIMARY KEY REFERENCES gateways,
    reported   BIGINT NOT NULL,
    state      BYTEA NOT NULL,
    copied     BIGINT NOT NULL DEFAULT 0,
    copy_state BYTEA
);

-- The credentials of gateways whose name another has taken.
CREATE TABLE replaced_credentials (
    credential TEXT PRIMARY KEY
);
