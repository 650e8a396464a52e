package store

import (
	"cmp"
	"context"
	"crypto/rand"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

// RequestState says what has become of a [Request].
type RequestState string

// The states of a request.
const (
	Pending  RequestState = "pending"
	Accepted RequestState = "accepted"
	Refused  RequestState = "refused"
	// Expired means that no answer came in time. The gateway will not start on
	// the command now, but may yet report that it did so earlier.
	Expired RequestState = "expired"
)

// Request is the server's record of a [report.Command]: the gateway that it is for,
// and what became of it. The gateway receives it as a [replicate.Pending].
type Request struct {
	report.Command
	Gateway string       `json:"gateway"`
	Made    time.Time    `json:"made"`
	Expires time.Time    `json:"expires,omitzero"`
	State   RequestState `json:"state"`
	// Reason is the gateway's, once it has answered.
	Reason string `json:"reason,omitempty"`
	// Message is the reason as data. A gateway of the first release gives none.
	Message *reason.Message `json:"message,omitempty"`
}

// Send gives a command an id unless it has one, and queues it for a gateway.
func (tx *Tx) Send(ctx context.Context, gateway string, command report.Command) (Request, error) {
	now, err := tx.store.dialect.now(ctx, tx)
	if err != nil {
		return Request{}, err
	}
	command.ID = cmp.Or(command.ID, rand.Text())
	r := Request{Command: command, Gateway: gateway, Made: timeOf(now.UnixMicro()), State: Pending}
	var expires int64
	if command.Action.Lapses() {
		r.Expires = r.Made.Add(report.UnlockLifetime)
		expires = r.Expires.UnixMicro()
	}
	body, err := json.Marshal(command)
	if err != nil {
		return Request{}, err
	}
	if err := tx.changeGateway(ctx, gateway, ""); err != nil {
		return Request{}, err
	}
	_, err = tx.ExecContext(ctx, `
		INSERT INTO commands (id, number, gateway, person, other, body, made, expires, state)
		VALUES ($1, (SELECT noticed FROM gateways WHERE name = $2), $2, $3, $4, $5, $6, $7, 'pending')`,
		command.ID, gateway, int64(command.Person), int64(command.To), body, now.UnixMicro(), expires)
	return r.public(), err
}

// public returns a request without what is for its gateway alone.
func (r Request) public() Request {
	r.PIN, r.Clerk, r.CodeID = decision.PINProof{}, 0, 0
	return r
}

// Request returns the request with an id, or [ErrNotFound].
func (s *Store) Request(ctx context.Context, id string) (Request, error) {
	return s.request(ctx, s.db, id)
}

// Request returns the request with an id, or [ErrNotFound].
func (tx *Tx) Request(ctx context.Context, id string) (Request, error) {
	return tx.store.request(ctx, tx, id)
}

func (s *Store) request(ctx context.Context, q Querier, id string) (Request, error) {
	found, _, err := s.readRequests(ctx, q, `id = $1`, indexable(id))
	if err != nil {
		return Request{}, err
	}
	if len(found) == 0 {
		return Request{}, fmt.Errorf("request %q: %w", id, ErrNotFound)
	}
	return found[0].public(), nil
}

// PendingRequests lists the requests that await an answer, oldest first.
func (s *Store) PendingRequests(ctx context.Context) ([]Request, error) {
	found, err := s.requests(ctx, `state = 'pending'`)
	return slices.DeleteFunc(found, func(r Request) bool { return r.State != Pending }), err
}

// Commands implements [replicate.GatewayStore].
func (s *Store) Commands(ctx context.Context, gateway string) ([]replicate.Pending, error) {
	found, now, err := s.readRequests(ctx, s.db, `state = 'pending' AND gateway = $1`, gateway)
	if err == nil && slices.ContainsFunc(found, Request.SetsLoanTerms) {
		// These wait while a gateway that has been downgraded since would misread them.
		var old []Gateway
		if old, err = s.readGateways(ctx, s.db, `WHERE name = $1 AND capability < $2`, gateway, int64(capability.RunsKeyOffice)); len(old) > 0 {
			found = slices.DeleteFunc(found, Request.SetsLoanTerms)
		}
	}
	var pending []replicate.Pending
	for _, r := range found {
		switch {
		case r.State != Pending:
		case r.Expires.IsZero():
			pending = append(pending, replicate.Pending{Command: r.Command})
		default:
			pending = append(pending, replicate.Pending{Command: r.Command, Remaining: r.Expires.Sub(now)})
		}
	}
	return pending, err
}

func (s *Store) requests(ctx context.Context, where string, args ...any) ([]Request, error) {
	found, _, err := s.readRequests(ctx, s.db, where, args...)
	for i, r := range found {
		found[i] = r.public()
	}
	return found, err
}

// readRequests returns the matching requests whole, and the time by which it judged them.
func (s *Store) readRequests(ctx context.Context, q Querier, where string, args ...any) (found []Request, now time.Time, err error) {
	found, err = Collect(ctx, q, func(rows *sql.Rows) (r Request, err error) {
		var body, message []byte
		var made, expires int64
		if err := rows.Scan(&r.Gateway, &body, &made, &expires, &r.State, &r.Reason, &message); err != nil {
			return r, err
		}
		r.Made, r.Expires = timeOf(made), timeOf(expires)
		if err = json.Unmarshal(body, &r.Command); err == nil && len(message) > 0 {
			err = json.Unmarshal(message, &r.Message)
		}
		return r, err
	}, `SELECT gateway, body, made, expires, state, reason, message FROM commands WHERE `+where+` ORDER BY number`, args...)
	if len(found) == 0 {
		return nil, now, err
	}
	if now, err = s.dialect.now(ctx, q); err != nil {
		return nil, now, err
	}
	for i, r := range found {
		// A clock that has been set back must not lengthen a command's life.
		if r.State == Pending && !r.Expires.IsZero() && (!now.Before(r.Expires) || now.Before(r.Made)) {
			found[i].State = Expired
		}
	}
	return found, now, nil
}

// recordAnswers updates the requests that a gateway's events answer.
func (tx *Tx) recordAnswers(ctx context.Context, gateway string, entries []replicate.Entry) error {
	for i := range entries {
		e := &entries[i].Event
		var state RequestState
		switch e.Type {
		case event.RequestAccepted:
			state = Accepted
		case event.RequestRefused:
			state = Refused
		default:
			continue
		}
		message, err := json.Marshal(e.Message)
		if err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `
			UPDATE commands SET state = $3, reason = $4, message = $5 WHERE id = $1 AND gateway = $2 AND state = 'pending'`,
			indexable(e.Request), gateway, string(state), indexable(e.Reason), string(message))
		if err != nil {
			return err
		}
	}
	return nil
}

// ForgetRequests deletes the requests made before a time that no longer await
// an answer. Their events stay in the history.
func (s *Store) ForgetRequests(ctx context.Context, before time.Time) error {
	return s.Exec(ctx, `DELETE FROM commands WHERE made < $1 AND (state <> 'pending' OR expires <> 0)`, before.UnixMicro())
}
