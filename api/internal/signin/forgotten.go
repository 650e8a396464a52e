package signin

import (
	"context"
	"time"
)

const (
	// maxMailing is how many requests for a reset link may be worked on at once.
	maxMailing  = 32
	mailingTime = time.Minute
)

// ForgotPassword is [account.Accounts.ForgotPassword]. It returns before anything is
// looked up or sent, and only the log hears how that went.
func (g *Guard) ForgotPassword(ctx context.Context, name string) error {
	v, err := requestInfoOf(ctx)
	if err != nil {
		return err
	}
	send, err := g.accounts.ForgotPassword(ctx, v.client, name)
	if err != nil {
		return v.setRetryAfter(err)
	}
	started := g.mailing.TryGo(func() error {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), mailingTime)
		defer cancel()
		if err := send(ctx); err != nil {
			g.log.WarnContext(ctx, "cannot mail a reset link", "error", err)
		}
		return nil
	})
	if !started {
		g.log.WarnContext(ctx, "a request for a reset link was dropped, since too many are in progress", "address", v.client.Address)
	}
	return nil
}
