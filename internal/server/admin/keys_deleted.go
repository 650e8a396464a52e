package admin

import (
	"context"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// DeletedKeys lists by id the keys that only the history knows. They belong to no
// department, so the list is empty unless the principal views all keys and events.
// text is words to find in the id, label and category, which are all that is filled in.
func (s *Service) DeletedKeys(ctx context.Context, who authz.Principal, text string, w Window) (Page[decision.Key], error) {
	v, err := s.authorize(ctx, who, authz.Keys, authz.View)
	if err != nil || !canViewDeletedKeys(who) {
		return Page[decision.Key]{}, err
	}
	deleted, err := s.store.DeletedKeys(ctx)
	keys, words := slices.Collect(maps.Values(deleted)), search.NewQuery(text)
	search.Sort(keys, func(k decision.Key) string { return string(k.ID) })
	return pageOf(w, slices.Values(keys), func(k decision.Key) bool {
		_, back := v.policy.Key(k.ID)
		return !back && words.Matches(string(k.ID), k.Label, k.Category)
	}, func(k decision.Key) decision.Key { return decision.Key{ID: k.ID, Label: k.Label, Category: k.Category} }), err
}

func canViewDeletedKeys(who authz.Principal) bool {
	return who.CanEverywhere(authz.Keys, authz.View) && who.CanEverywhere(authz.Events, authz.View)
}

// keyLabels finds labels as [Directory.Key] does, and those of deleted keys. It reads
// those only once it meets one.
type keyLabels struct {
	service *Service
	view
	deleted map[decision.KeyID]decision.Key
}

func (l *keyLabels) of(ctx context.Context, id decision.KeyID) (_ string, err error) {
	if _, listed := l.policy.Key(id); listed || id == "" || !canViewDeletedKeys(l.who) {
		return Directory{l.view}.Key(id), nil
	}
	if l.deleted == nil {
		l.deleted, err = l.service.store.DeletedKeys(ctx)
	}
	return l.deleted[id].Label, err
}
