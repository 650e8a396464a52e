package replicate

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// The refusals of a [Store]. It may wrap them.
var (
	// ErrTokenRefused means that a join token is unknown, expired or spent.
	ErrTokenRefused = errors.New("the join token is unknown, expired or already used")
	// ErrUnknownGateway means that no gateway has the credential.
	ErrUnknownGateway = errors.New("the server does not know this gateway")
	// ErrReplaced is [ErrUnknownGateway] for a credential whose name another gateway has taken.
	ErrReplaced = fmt.Errorf("%w, since another has taken its place", ErrUnknownGateway)
	// ErrRevoked means that the credential's gateway has been revoked.
	ErrRevoked = errors.New("this gateway has been revoked")
	// ErrForeignJournal means that a journal belongs to another gateway, or to
	// the server itself.
	ErrForeignJournal = errors.New("the journal belongs to another gateway")
	// ErrMoved means that a journal does not end where a batch starts.
	ErrMoved = errors.New("the journal does not end where the batch starts")
)

// Store is the server's database as a [Handler] needs it. It holds no logic of
// the protocol, and is called concurrently, also from other servers.
type Store interface {
	GatewayStore
	EventStore
	PolicyStore

	// Watch calls changed soon after each commit that a [Notice] describes, by
	// any process, until ctx ends. It sends the zero Notice once it is listening,
	// and whenever it may have missed one. If it fails it is called again.
	Watch(ctx context.Context, changed func(Notice)) error
}

// Notice says what has changed in a [Store]. The zero value says that anything
// may have.
type Notice struct {
	Policy   bool
	Holdings bool
	// Gateway names a gateway that has a new command, or a changed credential
	// or [Enrolment].
	Gateway string
}

// GatewayStore keeps what the server knows of each gateway. It sees secrets
// only as their digests.
type GatewayStore interface {
	// Redeem spends the join token with the given [Token.Digest], makes
	// credential the only one of the token's gateway, and returns that gateway's
	// name. Repeating it succeeds and changes nothing for as long as credential
	// is still the gateway's. Anything else is [ErrTokenRefused].
	Redeem(ctx context.Context, token, credential event.Hash) (gateway string, err error)
	// Authenticate finds a credential's gateway, or fails with
	// [ErrUnknownGateway] or [ErrRevoked].
	Authenticate(ctx context.Context, credential event.Hash) (Enrolment, error)
	// Commands returns a gateway's unanswered, unexpired commands, oldest first.
	Commands(ctx context.Context, gateway string) ([]Pending, error)
	// SaveReport replaces a gateway's report, and notes the time as its last
	// contact. A gateway reports at least every [ReportInterval].
	SaveReport(ctx context.Context, gateway string, r Report) error
	// SaveKept replaces the policy that a gateway keeps in place of the server's,
	// and sets [Enrolment.Kept]. [OpenKept] reads the bytes.
	SaveKept(ctx context.Context, gateway string, revision Revision, policy []byte) error
}

// Enrolment is an enrolled gateway.
type Enrolment struct {
	Name string
	// Kept is the revision last given to SaveKept: one that the gateway has and
	// this server has lost, by being restored from a backup.
	Kept Revision
	// Accepted is set to Kept when an administrator has seen who would regain
	// access, and accepts that the server's policy replaces the gateway's.
	Accepted Revision
	// NoCommands says that [GatewayStore.Commands] would return none, which
	// spares most polls that question.
	NoCommands bool
	// HasTasks says that [TaskStore.WaitingTasks] may return some.
	HasTasks bool
	// Hardware is the stamp of the gateway's latest [Hardware], if it has any.
	Hardware string
}

// Pending is a command that the gateway has yet to answer, in the form in which it is sent.
type Pending struct {
	report.Command
	// Remaining is how long an expiring command has left, by the clock that
	// dated it. It is zero for a durable one.
	Remaining time.Duration `json:"remaining,omitempty"`
}

// ReportInterval is the longest that a connected gateway stays silent.
const ReportInterval = 30 * time.Second

// Report is what a gateway last said of itself.
type Report struct {
	Status report.Status `json:"status"`
	// Revision is the policy that the gateway decides by.
	Revision Revision `json:"revision"`
	// Keeping says that the server has lost Revision, so that the gateway keeps
	// its own policy until an administrator accepts the server's.
	Keeping bool `json:"keeping,omitempty"`
	// Backlog counts the events that the server had not confirmed.
	Backlog int64 `json:"backlog,omitempty"`
	// Capability says what the gateway can honour. The first release leaves it out.
	Capability capability.Number `json:"capability,omitempty"`
	// Narrowed says that the gateway is too old for Revision, and decides by a
	// narrowed copy of it. The server sets it.
	Narrowed bool `json:"narrowed,omitempty"`
}

// EventStore keeps the journals. A journal belongs for good to the gateway that
// first appends to it.
type EventStore interface {
	// Head returns the position of a journal's last event, or zero for a journal
	// that is unknown, or [ErrForeignJournal]. It reads the stored events
	// themselves, so that events cut from the end are noticed. Events that the
	// store has pruned on purpose still count, so that none is sent again.
	Head(ctx context.Context, gateway string, journal event.JournalID) (event.Position, error)
	// Append commits all the entries or none. They are verified, and follow
	// after. It fails with [ErrMoved] unless after is what Head would return,
	// or with [ErrForeignJournal].
	Append(ctx context.Context, gateway string, journal event.JournalID, after event.Position, entries []Entry) error
	// Sealed returns up to limit of a journal's events with a number above after,
	// in order. The last pruned one is among them, with only its position.
	Sealed(ctx context.Context, journal event.JournalID, after int64, limit int) ([]event.Sealed, error)
}

// Entry is an event in both of its forms.
type Entry struct {
	Sealed event.Sealed
	// Event has its Gateway and Seq filled in.
	Event event.Event
}

// PolicyStore keeps the policy as the latest version of each record, with the
// revision that last wrote it. A deleted record stays, with an empty body.
// Revisions are numbered from 1 in commit order.
type PolicyStore interface {
	// Revision returns the latest revision, or zero when there is none.
	Revision(ctx context.Context) (Revision, error)
	// Stamp returns the stamp of a revision, or "" when there is no such one.
	Stamp(ctx context.Context, number int64) (string, error)
	// Records returns the records that q asks for, as of one instant, ordered
	// by revision, kind and id.
	Records(ctx context.Context, q RecordQuery) ([]Revised, error)
	// Holdings returns the custody of every key that has any, ordered by key.
	Holdings(ctx context.Context) ([]decision.Holding, error)
}

// Revision names one state of the policy. The stamp is random, and tells apart
// revisions that took the same number before and after a restore.
type Revision struct {
	Number int64  `json:"number"`
	Stamp  string `json:"stamp"`
}

// RecordQuery asks for a page of records: the first Limit whose (revision, kind,
// id) is greater than (Revision, After.Kind, After.ID).
type RecordQuery struct {
	Revision int64
	After    decision.Ref
	Limit    int
	// Restrictions asks for blocks, codes and lockdowns only.
	Restrictions bool
}

// Revised is a record and the number of the revision that last wrote it.
type Revised struct {
	decision.Record
	Revision int64
}
