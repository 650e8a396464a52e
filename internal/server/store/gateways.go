package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/sync/capability"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

const (
	// TokenLifetime is how long a join token can be used.
	TokenLifetime = 7 * 24 * time.Hour

	maxGatewayName = 64
)

// ErrGatewayName means that a name will not do for a gateway.
var ErrGatewayName = errkind.Errorf(errkind.ErrInvalid, "a gateway's name is 1 to %d printable characters with no space at either end, and not %q",
	maxGatewayName, ServerName)

// Gateway is what the server knows of one gateway. Times are zero for what has
// not happened.
type Gateway struct {
	Name     string    `json:"name"`
	Enrolled time.Time `json:"enrolled,omitzero"`
	Revoked  time.Time `json:"revoked,omitzero"`
	// TokenExpires is set while a join token is unspent.
	TokenExpires time.Time `json:"token_expires,omitzero"`
	// Contact is when Report came.
	Contact time.Time `json:"last_contact,omitzero"`
	// Outdated says that the gateway is in service, and has reported a lower
	// capability than this server's. Edits that it could not honour are refused.
	Outdated bool `json:"outdated,omitempty"`
	replicate.Report
}

// Active reports whether the gateway has enrolled and is not revoked.
func (g Gateway) Active() bool { return !g.Enrolled.IsZero() && g.Revoked.IsZero() }

// Online reports whether the gateway has reported lately. It may miss one report.
func (g Gateway) Online(now time.Time) bool {
	return g.Active() && now.Sub(g.Contact) < 5*replicate.ReportInterval/2
}

// Gateways lists every gateway by name.
func (s *Store) Gateways(ctx context.Context) ([]Gateway, error) {
	return s.readGateways(ctx, s.db, "")
}

// Gateways lists every gateway by name.
func (tx *Tx) Gateways(ctx context.Context) ([]Gateway, error) {
	return tx.store.readGateways(ctx, tx, "")
}

func (s *Store) readGateways(ctx context.Context, q Querier, where string, args ...any) ([]Gateway, error) {
	return Collect(ctx, q, func(rows *sql.Rows) (g Gateway, err error) {
		var enrolled, revoked, expires, contact int64
		var report sql.RawBytes
		if err := rows.Scan(&g.Name, &enrolled, &revoked, &expires, &contact, &report); err != nil {
			return g, err
		}
		g.Enrolled, g.Revoked, g.TokenExpires, g.Contact = timeOf(enrolled), timeOf(revoked), timeOf(expires), timeOf(contact)
		if len(report) > 0 {
			err = json.Unmarshal(report, &g.Report)
			g.Capability = max(g.Capability, capability.First)
		}
		// A report from before the enrolment may be that of a gateway which this one has replaced.
		current := g.Active() && contact >= enrolled
		g.Outdated, g.Narrowed = current && g.Capability < s.capabilities.Latest(), current && g.Narrowed
		return g, err
	}, `SELECT name, enrolled, revoked, token_expires, contact, report FROM gateways `+where+` ORDER BY name`, args...)
}

// Invite lets the holder of a join token enrol under a name, in place of any
// earlier token. A gateway that has the name keeps it until then.
func (s *Store) Invite(ctx context.Context, by, name string, token event.Hash) error {
	if name == "" || name == ServerName || utf8.RuneCountInString(name) > maxGatewayName || !utf8.ValidString(name) ||
		strings.TrimSpace(name) != name || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return fmt.Errorf("%.80q: %w", name, ErrGatewayName)
	}
	return s.Update(ctx, func(tx *Tx) error {
		tx.Record(gatewayEntry(event.GatewayInvited, by, name, reason.New("gateway_invited", reason.Text("gateway", name))))
		_, err := tx.ExecContext(ctx, `
			INSERT INTO gateways (name, token, token_expires) VALUES ($1, $2, $3)
			ON CONFLICT (name) DO UPDATE SET token = excluded.token, token_expires = excluded.token_expires`,
			name, token.String(), time.Now().Add(TokenLifetime).UnixMicro())
		return err
	})
}

// Redeem implements [replicate.GatewayStore].
func (s *Store) Redeem(ctx context.Context, token, credential event.Hash) (string, error) {
	// Anyone may present a token, so only a good one gets as far as the lock.
	name, spent, err := findToken(ctx, s.db, token, credential)
	if err != nil || spent {
		return name, err
	}
	err = s.Update(ctx, func(tx *Tx) error {
		if name, spent, err = findToken(ctx, tx, token, credential); err != nil || spent {
			return err
		}
		tx.Record(gatewayEntry(event.GatewayEnrolled, "", name, reason.New("gateway_enrolled", reason.Text("gateway", name))))
		if err := tx.replaceGateway(ctx, name); err != nil {
			return err
		}
		return tx.changeGateway(ctx, name,
			`spent_token = token, token = NULL, token_expires = 0, revoked = 0, credential = $3, enrolled = $4`,
			credential.String(), time.Now().UnixMicro())
	})
	return name, err
}

// findToken returns the gateway that may redeem a token for a credential, and
// whether it already has.
func findToken(ctx context.Context, q Querier, token, credential event.Hash) (name string, spent bool, err error) {
	err = q.QueryRowContext(ctx, `
		SELECT name, coalesce(token, '') <> $1 FROM gateways AS g
		WHERE (spent_token = $1 AND credential = $2 AND revoked = 0)
			OR (token = $1 AND token_expires > $3
				AND NOT EXISTS (SELECT 1 FROM gateways WHERE credential = $2 AND name <> g.name))`,
		token.String(), credential.String(), time.Now().UnixMicro()).Scan(&name, &spent)
	if errors.Is(err, sql.ErrNoRows) {
		err = replicate.ErrTokenRefused
	}
	return name, spent, err
}

// Authenticate implements [replicate.GatewayStore].
func (s *Store) Authenticate(ctx context.Context, credential event.Hash) (replicate.Enrolment, error) {
	var e replicate.Enrolment
	var revoked int64
	err := s.db.QueryRowContext(ctx, `
		SELECT name, revoked, kept_number, kept_stamp, accepted_number, accepted_stamp, hardware,
			(SELECT number FROM commands WHERE state = 'pending' AND gateway = name LIMIT 1) IS NULL,
			EXISTS (SELECT 1 FROM gateway_tasks WHERE state = 'waiting' AND gateway = name)
		FROM gateways WHERE credential = $1`, credential.String()).
		Scan(&e.Name, &revoked, &e.Kept.Number, &e.Kept.Stamp, &e.Accepted.Number, &e.Accepted.Stamp, &e.Hardware, &e.NoCommands, &e.HasTasks)
	switch {
	case errors.Is(err, sql.ErrNoRows):
		return e, s.unknownCredential(ctx, credential.String())
	case revoked != 0:
		return replicate.Enrolment{}, replicate.ErrRevoked
	}
	return e, err
}

// Revoke shuts a gateway out, and withdraws its join token and pending commands.
// Its history stays. The error may be [ErrNotFound].
func (s *Store) Revoke(ctx context.Context, by, name string) error {
	return s.Update(ctx, func(tx *Tx) error {
		tx.Record(gatewayEntry(event.GatewayRevoked, by, name, reason.New("gateway_revoked", reason.Text("gateway", name))))
		if err := tx.changeGateway(ctx, name, `token = NULL, token_expires = 0, revoked = $3`, time.Now().UnixMicro()); err != nil {
			return err
		}
		// Answers update commands too, while they hold the lock on events.
		if err := tx.appendOwn(ctx); err != nil {
			return err
		}
		_, err := tx.ExecContext(ctx, `
			UPDATE commands SET state = 'refused', reason = 'The gateway was revoked.' WHERE gateway = $1 AND state = 'pending'`, name)
		return err
	})
}

// SaveReport implements [replicate.GatewayStore].
func (s *Store) SaveReport(ctx context.Context, gateway string, r replicate.Report) error {
	report, err := json.Marshal(r)
	if err != nil {
		return err
	}
	const save = `UPDATE gateways SET report = $2, contact = $3, capability = $4 WHERE name = $1`
	args := []any{gateway, report, time.Now().UnixMicro(), int64(max(r.Capability, capability.First))}
	// Only the report that raises the alarm waits for the lock.
	if !r.Narrowed || s.knownNarrowed(ctx, s.db, gateway) {
		return s.Exec(ctx, save, args...)
	}
	return s.Update(ctx, func(tx *Tx) error {
		if !s.knownNarrowed(ctx, tx, gateway) {
			tx.Record(narrowedAlarm(gateway))
		}
		_, err := tx.ExecContext(ctx, save, args...)
		return err
	})
}

// SaveKept implements [replicate.GatewayStore].
func (s *Store) SaveKept(ctx context.Context, gateway string, revision replicate.Revision, policy []byte) error {
	return s.Update(ctx, func(tx *Tx) error {
		err := tx.changeGateway(ctx, gateway, `kept_number = $3, kept_stamp = $4`, revision.Number, indexable(revision.Stamp))
		if err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, `
			INSERT INTO kept_policies (gateway, policy) VALUES ($1, $2)
			ON CONFLICT (gateway) DO UPDATE SET policy = excluded.policy`, gateway, policy)
		return err
	})
}

// Kept returns what a gateway gave to [Store.SaveKept], or [ErrNotFound] when
// nothing awaits acceptance.
func (s *Store) Kept(ctx context.Context, gateway string) (revision replicate.Revision, policy []byte, err error) {
	err = s.db.QueryRowContext(ctx, `
		SELECT kept_number, kept_stamp, policy FROM gateways JOIN kept_policies ON gateway = name WHERE name = $1`,
		indexable(gateway)).Scan(&revision.Number, &revision.Stamp, &policy)
	if errors.Is(err, sql.ErrNoRows) {
		err = fmt.Errorf("a policy kept by gateway %q: %w", gateway, ErrNotFound)
	}
	return revision, policy, err
}

// Accept lets the server's policy replace the one that a gateway has kept.
func (tx *Tx) Accept(ctx context.Context, by, gateway string, kept replicate.Revision) error {
	tx.Record(gatewayEntry(event.GatewayAccepted, by, gateway, reason.New("gateway_accepted", reason.Text("gateway", gateway))))
	if err := tx.changeGateway(ctx, gateway, `accepted_number = $3, accepted_stamp = $4`, kept.Number, kept.Stamp); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, `
		DELETE FROM kept_policies WHERE gateway IN (SELECT name FROM gateways WHERE name = $1 AND kept_stamp = $2)`,
		gateway, kept.Stamp)
	return err
}

// changeGateway applies assignments, whose parameters start at $3, and wakes
// the gateway's long poll on whichever server holds it.
func (tx *Tx) changeGateway(ctx context.Context, name, assignments string, args ...any) error {
	noticed, err := tx.Advance(ctx, string(GatewaysChanged), 1)
	if err != nil {
		return err
	}
	assignments = strings.TrimSuffix("noticed = $2, "+assignments, ", ")
	n, err := affected(tx.ExecContext(ctx, `UPDATE gateways SET `+assignments+` WHERE name = $1`,
		append([]any{indexable(name), noticed}, args...)...))
	if err == nil && n == 0 {
		return errkind.Errorf(ErrNotFound, "gateway %q: not found (`keyward gateways list` names them)", name)
	}
	return err
}

func gatewayEntry(t event.Type, by, name string, why *reason.Message) event.Event {
	return event.Event{Type: t, By: by, Subject: "gateway:" + name, Message: why}
}
