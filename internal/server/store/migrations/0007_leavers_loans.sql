-- +goose Up

-- The present loans whose holder has been reported as having left.
CREATE TABLE leavers_loans (
    key  TEXT NOT NULL,
    loan TEXT NOT NULL, -- decision.LoanID
    PRIMARY KEY (key, loan)
);
