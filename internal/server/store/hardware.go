package store

import (
	"context"
	"crypto/rand"
	"database/sql"
	"encoding/json"
	"errors"
	"time"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/sync/replicate"
)

// KeptHardwareVersions is how many versions of a gateway's hardware are kept,
// besides the last that passed its check.
const KeptHardwareVersions = 100

// HardwareVersion is one version of a gateway's hardware. Only the verdict and the
// bindings change once it is stored.
type HardwareVersion struct {
	replicate.Hardware
	// Revision is the number of the policy's revision that it took.
	Revision int64
	Made     time.Time
	By       string
	// Origin says how it came about, and Source is the version that it repeats, if any.
	Origin string
	Source int64
	// Passed is when a gateway first took it.
	Passed time.Time
	// Refusal is why a gateway refused it, unless one has taken it since.
	Refusal string
}

// GatewayHardware is what the server knows of one gateway's hardware.
type GatewayHardware struct {
	Gateway Gateway
	// Latest is the zero value if none has been set.
	Latest HardwareVersion
	// State is what the gateway said at Reported. Both are zero unless the gateway
	// that holds the name now has said it.
	State    replicate.HardwareState
	Reported time.Time
	// Copy is the last state, from Copied, in which a gateway of this name ran hardware
	// that this server had not set. It outlasts that gateway.
	Copy   replicate.HardwareState
	Copied time.Time
}

// Hardware returns a gateway's, or [ErrNotFound] if there is no such gateway.
func (s *Store) Hardware(ctx context.Context, gateway string) (h GatewayHardware, err error) {
	err = s.snapshot(ctx, func(q Querier) error {
		h, err = s.readHardware(ctx, q, gateway)
		return err
	})
	return h, err
}

// Hardware is [Store.Hardware].
func (tx *Tx) Hardware(ctx context.Context, gateway string) (GatewayHardware, error) {
	return tx.store.readHardware(ctx, tx, gateway)
}

func (s *Store) readHardware(ctx context.Context, q Querier, gateway string) (h GatewayHardware, err error) {
	gateways, err := s.readGateways(ctx, q, `WHERE name = $1`, indexable(gateway))
	if err != nil {
		return h, err
	}
	if len(gateways) == 0 {
		return h, errkind.Errorf(ErrNotFound, "gateway %q: not found (`keyward gateways list` names them)", gateway)
	}
	h.Gateway = gateways[0]
	if h.Latest, err = lastHardware(ctx, q, gateway, ""); err != nil {
		return h, err
	}
	var reported, copied int64
	var state, kept []byte
	err = q.QueryRowContext(ctx, `SELECT reported, state, copied, copy_state FROM hardware_states WHERE gateway = $1`, gateway).
		Scan(&reported, &state, &copied, &kept)
	if errors.Is(err, sql.ErrNoRows) {
		return h, nil
	}
	if err == nil && reported != 0 && h.Gateway.Active() {
		h.Reported, err = timeOf(reported), json.Unmarshal(state, &h.State)
	}
	if err == nil && copied != 0 {
		h.Copied, err = timeOf(copied), json.Unmarshal(kept, &h.Copy)
	}
	return h, err
}

// HardwareVersions lists those of a gateway, the latest first.
func (s *Store) HardwareVersions(ctx context.Context, gateway string) ([]HardwareVersion, error) {
	return readHardwareVersions(ctx, s.db, `ORDER BY number DESC`, indexable(gateway))
}

// HardwareVersions is [Store.HardwareVersions].
func (tx *Tx) HardwareVersions(ctx context.Context, gateway string) ([]HardwareVersion, error) {
	return readHardwareVersions(ctx, tx, `ORDER BY number DESC`, indexable(gateway))
}

// lastHardware returns the latest version that meets a condition, or the zero value.
func lastHardware(ctx context.Context, q Querier, gateway, and string, args ...any) (HardwareVersion, error) {
	found, err := readHardwareVersions(ctx, q, and+` ORDER BY number DESC LIMIT 1`, append([]any{gateway}, args...)...)
	if len(found) == 0 {
		return HardwareVersion{}, err
	}
	return found[0], err
}

func readHardwareVersions(ctx context.Context, q Querier, clause string, args ...any) ([]HardwareVersion, error) {
	return Collect(ctx, q, func(rows *sql.Rows) (v HardwareVersion, err error) {
		var made, passed int64
		var text, bindings, refusal sql.RawBytes
		if err := rows.Scan(&v.Number, &v.Stamp, &v.Revision, &made, &v.By, &v.Origin, &v.Source, &text, &bindings, &passed, &refusal); err != nil {
			return v, err
		}
		v.Made, v.Passed, v.Text, v.Refusal = timeOf(made), timeOf(passed), string(text), string(refusal)
		err = json.Unmarshal(bindings, &v.Bindings)
		return v, err
	}, `SELECT number, stamp, revision, made, made_by, origin, source, body, bindings, passed, refusal
		FROM hardware_versions WHERE gateway = $1 `+clause, args...)
}

// AddHardware stores the Text, Bindings, By, Origin and Source of v as a gateway's next
// version, and returns its number. The caller audits it.
func (tx *Tx) AddHardware(ctx context.Context, gateway string, v HardwareVersion) (number int64, err error) {
	policy, err := tx.Policy(ctx)
	if err != nil {
		return 0, err
	}
	// By this revision a gateway tells that a restored server has lost the version.
	if err := tx.addRevision(ctx, policy); err != nil {
		return 0, err
	}
	stamp := rand.Text()
	if err := tx.changeGateway(ctx, gateway, `hardware = $3`, stamp); err != nil {
		return 0, err
	}
	bindings, err := json.Marshal(v.Bindings)
	if err != nil {
		return 0, err
	}
	err = tx.QueryRowContext(ctx, `SELECT coalesce(max(number), 0) + 1 FROM hardware_versions WHERE gateway = $1`, gateway).Scan(&number)
	if err != nil {
		return 0, err
	}
	_, err = tx.ExecContext(ctx, `
		INSERT INTO hardware_versions (gateway, number, stamp, revision, made, made_by, origin, source, body, bindings)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)`,
		gateway, number, stamp, tx.policy.revision.Number, time.Now().UnixMicro(), v.By, v.Origin, v.Source, []byte(v.Text), bindings)
	if err != nil {
		return 0, err
	}
	_, err = tx.ExecContext(ctx, `
		DELETE FROM hardware_versions WHERE gateway = $1 AND number <= $2
			AND number <> (SELECT coalesce(max(number), 0) FROM hardware_versions WHERE gateway = $1 AND passed <> 0)`,
		gateway, number-KeptHardwareVersions)
	return number, err
}

// HardwareOffer implements [replicate.HardwareStore].
func (s *Store) HardwareOffer(ctx context.Context, gateway string) (replicate.HardwareOffer, error) {
	latest, err := lastHardware(ctx, s.db, gateway, "")
	if err != nil {
		return replicate.HardwareOffer{}, err
	}
	offer := replicate.HardwareOffer{Hardware: latest.Hardware, Revision: latest.Revision}
	good, err := lastHardware(ctx, s.db, gateway, `AND passed <> 0 AND number < $2`, latest.Number)
	if good.Number != 0 {
		offer.LastGood = &good.Hardware
	}
	return offer, err
}

// SaveHardwareState implements [replicate.HardwareStore].
func (s *Store) SaveHardwareState(ctx context.Context, gateway string, state replicate.HardwareState) error {
	body, err := json.Marshal(state)
	if err != nil {
		return err
	}
	// Every gateway sends this when it reconnects, so it must not queue with edits such as a block.
	return s.write(ctx, func(tx *Tx) error {
		now := time.Now().UnixMicro()
		_, err := tx.ExecContext(ctx, `
			INSERT INTO hardware_states (gateway, reported, state) VALUES ($1, $2, $3)
			ON CONFLICT (gateway) DO UPDATE SET reported = excluded.reported, state = excluded.state`, gateway, now, body)
		if err != nil {
			return err
		}
		known, err := tx.noteVerdicts(ctx, gateway, state, now)
		if err != nil || state.Text == "" || known && !state.FromFile {
			return err
		}
		_, err = tx.ExecContext(ctx, `UPDATE hardware_states SET copied = reported, copy_state = state WHERE gateway = $1`, gateway)
		return err
	})
}

// noteVerdicts marks the versions that a gateway took and refused, and reports whether
// the one that it took is known here.
func (tx *Tx) noteVerdicts(ctx context.Context, gateway string, state replicate.HardwareState, now int64) (known bool, err error) {
	_, err = tx.ExecContext(ctx, `UPDATE hardware_versions SET refusal = $3 WHERE gateway = $1 AND stamp = $2`,
		gateway, indexable(state.Refused), bytesOrNull([]byte(state.Cause)))
	if err != nil {
		return false, err
	}
	taken, err := lastHardware(ctx, tx, gateway, `AND stamp = $2`, indexable(state.Stamp))
	if err != nil || taken.Number == 0 {
		return false, err
	}
	// A name that had no record when the version was made has the one that the gateway found since.
	if !state.FromFile && !state.Unrelated {
		taken.Bindings = binding.Pin(taken.Bindings, state.Bindings)
	}
	bindings, err := json.Marshal(taken.Bindings)
	if err != nil {
		return false, err
	}
	if !taken.Passed.IsZero() {
		now = taken.Passed.UnixMicro()
	}
	_, err = tx.ExecContext(ctx, `UPDATE hardware_versions SET passed = $3, refusal = NULL, bindings = $4 WHERE gateway = $1 AND number = $2`,
		gateway, taken.Number, now, bindings)
	return true, err
}

// replaceGateway forgets what the gateway that holds a name has said of itself, and
// has its credential refused for good, since another takes its place.
func (tx *Tx) replaceGateway(ctx context.Context, name string) error {
	if _, err := tx.ExecContext(ctx, `UPDATE hardware_states SET reported = 0 WHERE gateway = $1`, name); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, `
		INSERT INTO replaced_credentials (credential) SELECT credential FROM gateways WHERE name = $1 AND credential IS NOT NULL
		ON CONFLICT (credential) DO NOTHING`, name)
	return err
}

// unknownCredential says why no gateway has a credential. A gateway beside its server
// enrols again by itself if it is merely unknown, and would so take its name back.
func (s *Store) unknownCredential(ctx context.Context, credential string) error {
	var replaced bool
	err := s.db.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM replaced_credentials WHERE credential = $1)`, credential).Scan(&replaced)
	switch {
	case err != nil:
		return err
	case replaced:
		return replicate.ErrReplaced
	}
	return replicate.ErrUnknownGateway
}
