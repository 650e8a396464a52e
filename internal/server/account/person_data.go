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
}

// DataOf is nil for a person without a login. It checks no permission.
func (a *Accounts) DataOf(ctx context.Context, person decision.PersonID) (*PersonData, error) {
	db := a.store.DB()
	login, err := loginOf(ctx, db, person)
	if err != nil || login == nil {
		return nil, err
	}
	data := &PersonData{Login: login.Login}
	data.SignIns, err = store.Collect(ctx, db, func(rows *sql.Rows) (time.Time, error) {
		var seen int64
		err := rows.Scan(&seen)
		return timeOrZero(seen), err
	}, `SELECT seen FROM sign_ins WHERE person = $1 ORDER BY seen`, int64(person))
	if err != nil {
		return nil, err
	}
	data.Tokens, err = readTokens(ctx, db, `owner = $1`, int64(person))
	return data, err
}
