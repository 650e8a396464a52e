package account

import (
	"context"
	"database/sql"
	"encoding/json"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Subscription is a report that is mailed to someone with a login, and ends with that
// login. Package reports gives it its meaning and checks permissions: nothing here does.
type Subscription struct {
	ID     int64              `json:"id"`
	Person decision.PersonID  `json:"person"`
	Report string             `json:"report"`
	Format string             `json:"format"`
	Every  string             `json:"every"`
	At     decision.TimeOfDay `json:"at"`
	Search string             `json:"search,omitempty"`

	// Next is the day of the first e-mail that has yet to go.
	Next decision.Date `json:"next"`
	// Tried is the latest attempt, and Sent the latest that worked.
	Tried time.Time `json:"tried,omitzero"`
	Sent  time.Time `json:"sent,omitzero"`
	// Sending says that the latest attempt has no outcome yet.
	Sending bool            `json:"sending,omitempty"`
	Failure *reason.Message `json:"failure,omitempty"`
}

// AllSubscriptions lists everyone's, oldest first.
func AllSubscriptions(ctx context.Context, q store.Querier) ([]Subscription, error) {
	return readSubscriptions(ctx, q, `TRUE`)
}

// SubscriptionsOf lists one person's, oldest first.
func SubscriptionsOf(ctx context.Context, q store.Querier, person decision.PersonID) ([]Subscription, error) {
	return readSubscriptions(ctx, q, `person = $1`, int64(person))
}

// FindSubscription returns the one with an id.
func FindSubscription(ctx context.Context, q store.Querier, id int64) (_ Subscription, found bool, _ error) {
	list, err := readSubscriptions(ctx, q, `id = $1`, id)
	if err != nil || len(list) == 0 {
		return Subscription{}, false, err
	}
	return list[0], true, nil
}

func readSubscriptions(ctx context.Context, q store.Querier, condition string, args ...any) ([]Subscription, error) {
	return store.Collect(ctx, q, func(rows *sql.Rows) (s Subscription, err error) {
		var body []byte
		if err = rows.Scan(&body); err == nil {
			err = json.Unmarshal(body, &s)
		}
		return s, err
	}, `SELECT body FROM subscriptions WHERE `+condition+` ORDER BY id`, args...)
}

// Save adds or replaces the subscription.
func (s Subscription) Save(ctx context.Context, tx *store.Tx) error {
	body, err := json.Marshal(s)
	if err != nil {
		return err
	}
	return tx.Upsert(ctx, "subscriptions", []string{"id", "person", "body"}, 1, [][]any{{s.ID, int64(s.Person), body}})
}

// Delete removes the subscription.
func (s Subscription) Delete(ctx context.Context, tx *store.Tx) error {
	_, err := tx.ExecContext(ctx, `DELETE FROM subscriptions WHERE id = $1`, s.ID)
	return err
}
