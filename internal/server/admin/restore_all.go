package admin

import (
	"context"
	"errors"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/replicate"
)

// Reviews has a [Review] for each gateway that waits for a restored server's policy.
type Reviews struct {
	Reviews []Review `json:"reviews"`
	// Version stands for the gateways and revisions that were compared.
	Version etag.Tag `json:"version"`
}

// ReviewAllKept is [Service.ReviewKept] for every gateway that waits.
func (s *Service) ReviewAllKept(ctx context.Context, who authz.Principal) (Reviews, error) {
	if err := needRightToAccept(who); err != nil {
		return Reviews{}, err
	}
	waiting, err := s.waitingGateways(ctx)
	if err != nil {
		return Reviews{}, err
	}
	all := Reviews{Reviews: []Review{}, Version: etag.Of(waiting)}
	for _, w := range waiting {
		review, err := s.ReviewKept(ctx, who, w.Gateway)
		if err != nil {
			return Reviews{}, err
		}
		all.Reviews = append(all.Reviews, review)
	}
	return all, nil
}

// AcceptAll is [Service.Accept] for all the gateways of [Service.ReviewAllKept], or none.
// It is refused if seen is not the [Reviews.Version] any more, as when another gateway
// has come to wait. It returns their names.
func (s *Service) AcceptAll(ctx context.Context, who authz.Principal, seen etag.Tag) (accepted []string, err error) {
	if err := needRightToAccept(who); err != nil {
		return nil, err
	}
	err = s.store.Update(ctx, func(tx *store.Tx) error {
		waiting, err := s.waitingGateways(ctx)
		switch {
		case err != nil:
			return err
		case len(waiting) == 0:
			return message.NewError(errkind.ErrNotFound, reason.New("no_gateway_waits"))
		case etag.Of(waiting) != seen:
			return refuse(CodeStaleReview, reason.New("review_stale"))
		}
		accepted = nil
		for _, w := range waiting {
			if err := tx.Accept(ctx, who.By(), w.Gateway, w.Kept); err != nil {
				return err
			}
			accepted = append(accepted, w.Gateway)
		}
		return nil
	})
	return accepted, err
}

// waitingGateway is what a review of one gateway compares.
type waitingGateway struct {
	Gateway      string
	Kept, Server replicate.Revision
}

func (s *Service) waitingGateways(ctx context.Context) (waiting []waitingGateway, err error) {
	latest, err := s.store.Revision(ctx)
	if err != nil {
		return nil, err
	}
	gateways, err := s.store.Gateways(ctx)
	if err != nil {
		return nil, err
	}
	for _, g := range gateways {
		switch kept, _, err := s.store.Kept(ctx, g.Name); {
		case errors.Is(err, store.ErrNotFound):
		case err != nil:
			return nil, err
		case g.Active():
			waiting = append(waiting, waitingGateway{g.Name, kept, latest})
		}
	}
	return waiting, nil
}

// hardwareAfterAccepting returns the version that a gateway would be sent in place of
// what it has, or zero.
func (s *Service) hardwareAfterAccepting(ctx context.Context, gateway string) (int64, error) {
	h, err := s.store.Hardware(ctx, gateway)
	// What was reported before the restore is from the backup, and says nothing of the gateway.
	if err != nil || h.State.Unrelated && h.State.Stamp == h.Latest.Stamp {
		return 0, err
	}
	return h.Latest.Number, nil
}
