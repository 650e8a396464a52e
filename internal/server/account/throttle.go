package account

import (
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/store"
)

// WaitError refuses to look at a password for now. It is the same for a user
// name that exists and one that does not.
type WaitError struct{ Wait time.Duration }

// Seconds is the wait, rounded up.
func (e *WaitError) Seconds() int { return int((e.Wait + time.Second - 1) / time.Second) }

func (e *WaitError) Error() string { return e.In(nil) }

// In returns the error's text in a language.
func (e *WaitError) In(l *locale.Locale) string {
	return l.T("too many attempts to sign in (try again in %d s)", e.Seconds())
}

// guessLimit slows the wrong guesses that share an address, an account or both. The
// first few are free, and one is forgiven at each interval. Each further guess doubles
// the wait before the next attempt, from a second up to longest.
type guessLimit struct {
	digest, account   string
	free              int64
	interval, longest time.Duration
}

// doublings is enough to reach every limit's longest wait. Counting no further bounds
// how long a guess is remembered, and so the size of the table.
const doublings = 10

// loginThrottle holds the three limits that apply to one attempt to sign in.
type loginThrottle struct{ pair, address, account guessLimit }

// throttleFor is hardest on one address guessing at one account. The other two limits
// also catch bystanders, so their waits are short.
func throttleFor(username, address string) loginThrottle {
	account := digest("account\x00" + fold(username))
	return loginThrottle{
		pair:    guessLimit{digest(account + address), account, 5, 10 * time.Minute, 5 * time.Minute},
		address: guessLimit{digest("address\x00" + address), "", 20, time.Minute, time.Minute},
		account: guessLimit{account, account, 10, 5 * time.Minute, 30 * time.Second},
	}
}

// check returns a [WaitError] while any limit demands a wait. The account's limit
// spares the address of its latest sign-in, so that strangers cannot shut its owner
// out.
func (b loginThrottle) check(ctx context.Context, q store.Querier, now time.Time, usualAddress bool) error {
	var wait time.Duration
	for _, one := range []guessLimit{b.pair, b.address, b.account} {
		if one == b.account && usualAddress {
			continue
		}
		barred, _, err := one.read(ctx, q, now)
		if err != nil {
			return err
		}
		wait = max(wait, barred)
	}
	if wait > 0 {
		return &WaitError{Wait: wait}
	}
	return nil
}

// countGuess counts a wrong guess.
func (b loginThrottle) countGuess(ctx context.Context, tx *store.Tx, now time.Time) error {
	for _, one := range []guessLimit{b.pair, b.address, b.account} {
		if err := one.countGuess(ctx, tx, now); err != nil {
			return err
		}
	}
	return nil
}

// check returns a [WaitError] while the limit demands a wait.
func (b guessLimit) check(ctx context.Context, q store.Querier, now time.Time) error {
	barred, _, err := b.read(ctx, q, now)
	if err == nil && barred > 0 {
		return &WaitError{Wait: barred}
	}
	return err
}

// read returns the wait that remains, and how long until all guesses are forgiven.
func (b guessLimit) read(ctx context.Context, q store.Querier, now time.Time) (barred, owed time.Duration, err error) {
	var until, forgiven int64
	err = q.QueryRowContext(ctx, `SELECT barred, forgiven FROM guesses WHERE digest = $1`, b.digest).Scan(&until, &forgiven)
	barred, owed = time.UnixMicro(until).Sub(now), time.UnixMicro(forgiven).Sub(now)
	// A wait far beyond the longest means that the clock has been set back.
	if errors.Is(err, sql.ErrNoRows) || barred > 2*b.longest {
		return 0, 0, nil
	}
	return barred, max(owed, 0), err
}

func (b guessLimit) countGuess(ctx context.Context, tx *store.Tx, now time.Time) error {
	_, owed, err := b.read(ctx, tx, now)
	if err != nil {
		return err
	}
	owed = min(owed+b.interval, time.Duration(b.free+doublings)*b.interval)
	var until int64
	if guesses := int64((owed + b.interval - 1) / b.interval); guesses >= b.free {
		until = now.Add(min(time.Second<<(guesses-b.free), b.longest)).UnixMicro()
	}
	_, err = tx.ExecContext(ctx, `
		INSERT INTO guesses (digest, account, barred, forgiven) VALUES ($1, $2, $3, $4)
		ON CONFLICT (digest) DO UPDATE SET barred = excluded.barred, forgiven = excluded.forgiven`,
		b.digest, b.account, until, now.Add(owed).UnixMicro())
	if err == nil {
		_, err = tx.ExecContext(ctx, `DELETE FROM guesses WHERE forgiven < $1`, now.UnixMicro())
	}
	return err
}

// resetThrottle forgets the guesses at an account, whose password is no longer the one guessed at.
func resetThrottle(ctx context.Context, tx *store.Tx, username string) error {
	_, err := tx.ExecContext(ctx, `DELETE FROM guesses WHERE account = $1`, throttleFor(username, "").account.digest)
	return err
}

// reset forgets the typing mistakes of someone who has now got it right.
func (b guessLimit) reset(ctx context.Context, tx *store.Tx) error {
	_, err := tx.ExecContext(ctx, `DELETE FROM guesses WHERE digest = $1`, b.digest)
	return err
}
