package replicate

import (
	"errors"
	"net/http"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// Prefix starts the path of every route, and carries the protocol's version.
const Prefix = "/sync/v1/"

// The size limits of the protocol.
const (
	maxBatchEvents  = 2000
	maxBatchBytes   = 4 << 20
	maxPageRecords  = 1000
	maxFrame        = 64 << 20
	maxAnswer       = 1 << 20
	maxSmallBody    = 64 << 10
	maxReportBody   = 16 << 20
	maxKeptBody     = 256 << 20
	maxHardwareBody = 4 << 20
	maxCommands     = 1000
	maxHold         = 30 * time.Second
)

type enrollRequest struct {
	Token string `json:"token"`
	// Credential is the digest of a secret that the gateway has made and stored.
	Credential event.Hash `json:"credential"`
}

type enrollAnswer struct {
	Name string `json:"name"`
}

// mark stands for an event when the two ends compare their chains.
type mark struct {
	event.Position
	Fingerprint event.Hash `json:"fingerprint"`
}

// pollRequest says what a gateway has, so that the server can wait for more.
type pollRequest struct {
	// Capability is left out by the first release.
	Capability capability.Number `json:"capability,omitempty"`
	// Have is nil on a gateway without a policy.
	Have    *Revision `json:"have,omitempty"`
	Keeping bool      `json:"keeping,omitempty"`
	// Seen is an offer that left Have as it was, and is not to be made again.
	Seen offer `json:"seen,omitzero"`
	// Holdings is the digest of those that the gateway has: zero before the
	// first, and nil if it wants none.
	Holdings *event.Hash   `json:"holdings,omitempty"`
	Commands []string      `json:"commands,omitempty"`
	Hold     time.Duration `json:"hold,omitempty"`
	// Tasks are the waiting ones that the gateway has seen.
	Tasks []string `json:"tasks,omitempty"`
	// Hardware is the stamp of the last that the gateway was given: empty before
	// the first, and nil if it takes none.
	Hardware *string `json:"hardware,omitempty"`
}

// offer describes the records that follow a pollAnswer.
type offer struct {
	Content content `json:"content"`
	// Latest is the server's revision when it began to answer.
	Latest Revision `json:"latest"`
}

type content string

const (
	contentSnapshot     content = "snapshot"
	contentChanges      content = "changes"
	contentRestrictions content = "restrictions"
)

// pollAnswer is the first frame of the answer to a poll.
type pollAnswer struct {
	// Time is zero if the server does not trust its clock.
	Time time.Time `json:"time"`
	// Boot is as in [ServerClock].
	Boot string `json:"boot,omitempty"`
	// Held is how long the server had the request before it read Time.
	Held time.Duration `json:"held"`
	// Current says that the gateway has the server's latest policy.
	Current bool `json:"current,omitempty"`
	// SendKept says that the server does not know the gateway's revision, and
	// has no copy of that policy either.
	SendKept bool            `json:"send_kept,omitempty"`
	Holdings *holdingsUpdate `json:"holdings,omitempty"`
	// Commands are all that are pending. Remaining counts from the arrival of
	// the request.
	Commands []Pending `json:"commands,omitempty"`
	Offer    offer     `json:"offer,omitzero"`
	// Tasks are all that are waiting.
	Tasks []report.Task `json:"tasks,omitempty"`
	// Hardware comes only with Current.
	Hardware *HardwareOffer `json:"hardware,omitempty"`
}

// holdingsUpdate is all the holdings or, if Partial, how they differ from those
// that the gateway has.
type holdingsUpdate struct {
	Digest  event.Hash         `json:"digest"`
	Partial bool               `json:"partial,omitempty"`
	Put     []decision.Holding `json:"put,omitempty"`
	Delete  []decision.KeyID   `json:"delete,omitempty"`
	// Tallies are the uses of codes. The first release ignores them.
	Tallies []decision.CodeTally `json:"tallies,omitempty"`
}

// policyEnd follows the last page of records.
type policyEnd struct {
	Revision Revision `json:"revision"`
	// Records is the [decision.RecordVersion] of the pages.
	Records int `json:"records"`
}

// refusal is the body of any answer but 200.
type refusal struct {
	Code    string `json:"code"`
	Message string `json:"error"`
}

var errBadRequest = errors.New("bad request")

// wireError is an error that keeps its identity across the link.
type wireError struct {
	err    error
	code   string
	status int
}

func wireErrors() []wireError {
	return []wireError{
		{ErrTokenRefused, "token_refused", http.StatusForbidden},
		{ErrUnknownGateway, "unknown_gateway", http.StatusUnauthorized},
		{ErrReplaced, "replaced", http.StatusUnauthorized},
		{ErrRevoked, "revoked", http.StatusForbidden},
		{ErrForeignJournal, "foreign_journal", http.StatusForbidden},
		{ErrMoved, "moved", http.StatusConflict},
		{errBadRequest, "bad_request", http.StatusBadRequest},
	}
}
