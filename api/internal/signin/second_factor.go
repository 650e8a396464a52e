package signin

import (
	"context"
	"errors"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Challenge is [account.Accounts.Challenge] for whoever sent the request.
func (g *Guard) Challenge(ctx context.Context) (account.Challenge, error) {
	v, err := requestInfoOf(ctx)
	if err != nil {
		return account.Challenge{}, err
	}
	return g.accounts.Challenge(ctx, v.client)
}

// Answer is [account.Accounts.Answer], and sets the cookie.
func (g *Guard) Answer(ctx context.Context, code string) (_ authz.Principal, recoveryCodes []string, _ error) {
	p, err := g.start(ctx, func(from account.Client) (account.SignIn, error) {
		in, err := g.accounts.Answer(ctx, from, code)
		if errors.Is(err, errkind.ErrForbidden) {
			g.log.WarnContext(ctx, "a second factor was refused", "address", from.Address)
		}
		recoveryCodes = in.RecoveryCodes
		return in, err
	})
	return p, recoveryCodes, err
}

// BeginEnrolment is [account.Accounts.BeginEnrolment] for whoever sent the request.
func (g *Guard) BeginEnrolment(ctx context.Context, password string) error {
	return asSender(ctx, func(p authz.Principal, from account.Client) error {
		return g.accounts.BeginEnrolment(ctx, p, from, password)
	})
}

// RemoveSecondFactor is [account.Accounts.RemoveOwnSecondFactor] for whoever sent the request.
func (g *Guard) RemoveSecondFactor(ctx context.Context, password string) error {
	return asSender(ctx, func(p authz.Principal, from account.Client) error {
		return g.accounts.RemoveOwnSecondFactor(ctx, p, from, password)
	})
}
