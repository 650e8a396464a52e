-- +goose Up

-- The audit entries of doors, which say what each was called when.
CREATE INDEX events_of_door_changes ON events (type, id) WHERE type = 'policy.changed' AND door IS NOT NULL;
