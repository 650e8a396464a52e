package source

import (
	"context"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// runCutShort disables those whom a part of a list gives as disabled, changes nothing
// else, and fails.
func (s *Service) runCutShort(ctx context.Context, who authz.Principal, list List, dryRun bool) error {
	failure := message.NewError(errkind.ErrRefused, list.CutShort)
	if dryRun {
		return failure
	}
	if err := s.Fail(ctx, who, list.Source, list.Kind, list.CutShort); err != nil {
		return err
	}
	var disabled []string
	for _, p := range list.People {
		if valueOf(p.Disabled) && isID(p.id()) {
			disabled = append(disabled, p.id())
		}
	}
	_, err := s.execute(ctx, who, list.Source, list.Kind, Options{}, func(r *run) error {
		r.cutShort = true
		links, err := readLinksByID(ctx, r.store.DB(), r.source.id, sortedSet(disabled))
		if err != nil {
			return err
		}
		for _, l := range without(links, func(l link) bool { return !l.isListed() }) {
			if err := r.addStored(l); err != nil {
				return err
			}
			r.listed[l.id].said.Disabled = new(true)
		}
		return r.loadGroups(ctx)
	})
	if err != nil {
		return err
	}
	return failure
}
