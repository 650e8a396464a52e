-- +goose Up

ALTER TABLE tokens ADD COLUMN expires BIGINT NOT NULL DEFAULT 0; -- 0 for never

-- A login's password may be empty: it then awaits an invitation, or is for single sign-on.
ALTER TABLE logins ADD COLUMN totp_secret TEXT NOT NULL DEFAULT ''; -- empty without a second factor
ALTER TABLE logins ADD COLUMN totp_step BIGINT NOT NULL DEFAULT 0; -- that of the latest code taken
ALTER TABLE logins ADD COLUMN provider TEXT NOT NULL DEFAULT ''; -- the issuer
ALTER TABLE logins ADD COLUMN provider_id TEXT NOT NULL DEFAULT '';
ALTER TABLE logins ADD COLUMN provider_roles TEXT NOT NULL DEFAULT ''; -- as of the latest single sign-on
CREATE UNIQUE INDEX logins_by_provider_id ON logins (provider_id, provider) WHERE provider_id <> '';

ALTER TABLE sign_ins ADD COLUMN provider_time BIGINT NOT NULL DEFAULT 0; -- when the provider vouched; 0 for a password

CREATE TABLE password_links (
    digest  TEXT PRIMARY KEY,
    person  BIGINT NOT NULL REFERENCES logins ON DELETE CASCADE,
    expires BIGINT NOT NULL
);

-- Sign-ins that wait for a code.
CREATE TABLE challenges (
    digest        TEXT PRIMARY KEY,
    person        BIGINT NOT NULL REFERENCES logins ON DELETE CASCADE,
    expires       BIGINT NOT NULL,
    provider_time BIGINT NOT NULL, -- as in sign_ins
    totp_secret   TEXT NOT NULL -- one that is being enrolled, or empty
);

CREATE TABLE recovery_codes (
    person BIGINT NOT NULL REFERENCES logins ON DELETE CASCADE,
    digest TEXT NOT NULL,
    PRIMARY KEY (person, digest)
);

-- Built-in roles have no row in roles, and may be named here too.
CREATE TABLE second_factor_roles (
    name TEXT PRIMARY KEY
);
