-- +goose Up

-- Reports that are mailed on a schedule.
CREATE TABLE subscriptions (
    id     BIGINT PRIMARY KEY,
    person BIGINT NOT NULL REFERENCES logins ON DELETE CASCADE,
    body   BYTEA NOT NULL -- account.Subscription as JSON
);
CREATE INDEX subscriptions_by_person ON subscriptions (person);
