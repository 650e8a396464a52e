package account

import (
	"context"
	"database/sql"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
)

// PersonData is what this package holds about someone who has a login, less the secrets.
type PersonData struct {
	Login
	// SignIns has the time at which each present sign-in was last used.
	SignIns []time.Time `json:"sign_ins"`
	Tokens  []*Token    `json:"tokens"`
	// Provider is the issuer of ProviderID.
	Provider string `json:"provider,omitempty"`
	// PasswordLinks has the time at which each invitation or reset link expires.
	PasswordLinks []time.Time `json:"password_links,omitempty"`
	RecoveryCodes int         `json:"recovery_codes,omitempty"`
	// Subscriptions are the reports that are mailed to them.
	Subscriptions []Subscription `json:"subscriptions,omitempty"`
}

// DataOf is nil for a person without a login. It checks no permission.
func (a *Accounts) DataOf(ctx context.Context, person decision.PersonID) (*PersonData, error) {
	db := a.store.DB()
	login, err := loginOf(ctx, db, person)
	if err != nil || login == nil {
		return nil, err
	}
	data := &PersonData{Login: login.Login, Provider: login.provider}
	readTimes := func(query string) ([]time.Time, error) {
		return store.Collect(ctx, db, func(rows *sql.Rows) (time.Time, error) {
			var micros int64
			err := rows.Scan(&micros)
			return timeOrZero(micros), err
		}, query, int64(person))
	}
	if data.SignIns, err = readTimes(`SELECT seen FROM sign_ins WHERE person = $1 ORDER BY seen`); err != nil {
		return nil, err
	}
	if data.PasswordLinks, err = readTimes(`SELECT expires FROM password_links WHERE person = $1 ORDER BY expires`); err != nil {
		return nil, err
	}
	if data.RecoveryCodes, err = countRecoveryCodes(ctx, db, person); err != nil {
		return nil, err
	}
	if data.Subscriptions, err = SubscriptionsOf(ctx, db, person); err != nil {
		return nil, err
	}
	data.Tokens, err = readTokens(ctx, db, `owner = $1`, int64(person))
	return data, err
}
