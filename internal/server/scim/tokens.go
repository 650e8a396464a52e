package scim

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/source"
)

// CheckTokens raises the alarm of each source for which no token works. Its client is
// refused before any source hears of it, and leavers keep their access meanwhile. The
// alarm ends once a token has been used again.
func (s *Service) CheckTokens(ctx context.Context, accounts *account.Accounts) error {
	who := accounts.Console()
	sources, err := s.sources.List(ctx, who)
	if err != nil {
		return err
	}
	var lastUsed map[string]time.Time
	for _, status := range sources {
		if status.Kind != source.SCIM {
			continue
		}
		if lastUsed == nil {
			if lastUsed, err = s.workingTokens(ctx, accounts); err != nil {
				return err
			}
		}
		switch used, works := lastUsed[status.Name]; {
		case !works:
			err = s.sources.Fail(ctx, s.sources.Scheduled(status.Name), status.Name, source.SCIM, reason.New("scim_no_token"))
		case !status.FailingSince.IsZero() && used.After(status.FailingSince):
			_, err = s.sources.Update(ctx, s.sources.Scheduled(status.Name), status.Name, source.SCIM,
				func(*source.Reader) (source.Batch, error) { return source.Batch{}, nil })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// workingTokens returns when a working token was last used, by the present name of its source.
func (s *Service) workingTokens(ctx context.Context, accounts *account.Accounts) (map[string]time.Time, error) {
	tokens, err := accounts.Tokens(ctx, accounts.Console())
	if err != nil {
		return nil, err
	}
	lastUsed := map[string]time.Time{}
	for _, token := range tokens {
		if token.Expired || token.Suspended {
			continue
		}
		status, err := s.sources.Get(ctx, accounts.Console(), cmp.Or(token.Source, DefaultSource))
		if errors.Is(err, errkind.ErrNotFound) {
			continue
		}
		if err != nil {
			return nil, err
		}
		if !token.Used.Before(lastUsed[status.Name]) {
			lastUsed[status.Name] = token.Used
		}
	}
	return lastUsed, nil
}
