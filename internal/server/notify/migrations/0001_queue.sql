-- Times are microseconds since 1970. Nothing here names a person but by id:
-- a message is written when it is sent, so an erased person stays erased.

-- +goose Up

CREATE TABLE notify_recipients (
    name        TEXT PRIMARY KEY,
    seen        BIGINT NOT NULL,           -- when a server last had this recipient
    turn        BIGINT NOT NULL DEFAULT 0, -- counts changes, so that one server wins each claim
    busy_until  BIGINT NOT NULL DEFAULT 0, -- a server's claim, or the rest after a message
    retry_at    BIGINT NOT NULL DEFAULT 0,
    failures    BIGINT NOT NULL DEFAULT 0,
    fault       TEXT NOT NULL DEFAULT '',
    sent        BIGINT NOT NULL DEFAULT 0,
    last_event  BIGINT NOT NULL,           -- the history has been queued up to here
    told        TEXT NOT NULL DEFAULT ''   -- the loans in the last reminder
);

CREATE TABLE notify_queue (
    recipient TEXT NOT NULL,
    event     BIGINT NOT NULL,
    queued    BIGINT NOT NULL,
    tries     BIGINT NOT NULL DEFAULT 0,
    PRIMARY KEY (recipient, event)
);
