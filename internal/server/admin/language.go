package admin

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Languages are the codes that the principal and the site have chosen. Either may be empty.
type Languages struct{ Own, Site string }

// Languages needs no permission, since even the sign-in page has a language.
func (s *Service) Languages(ctx context.Context, who authz.Principal) (Languages, error) {
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return Languages{}, err
	}
	person, _ := policy.Person(who.Person)
	return Languages{person.Language, policy.Site().Language}, nil
}

// SetOwnLanguage changes the principal's language, which needs no permission.
// An empty one leaves the choice to the browser and the site.
func (s *Service) SetOwnLanguage(ctx context.Context, who authz.Principal, language string) error {
	code, err := schema.ParseLanguage(language)
	if err != nil {
		return err
	}
	return s.store.Update(ctx, func(tx *store.Tx) error {
		return s.accounts.Edit(ctx, tx, who.By(), func(policy *decision.Engine, _ func(decision.Kind) int64) (decision.Change, error) {
			person, ok := policy.Person(who.Person)
			if !ok {
				return decision.Change{}, notFound("only a person has a language of their own")
			}
			person.Language = code
			return decision.Change{Put: decision.Policy{People: []decision.Person{person}}}, nil
		})
	})
}

// normalizeLanguages replaces each changed language by its code, or refuses it.
func (d *draft) normalizeLanguages() (err error) {
	if site := d.change.Put.Site; site != nil && site.Language != d.policy.Site().Language {
		if site.Language, err = schema.ParseLanguage(site.Language); err != nil {
			return err
		}
	}
	for i := range d.change.Put.People {
		p := &d.change.Put.People[i]
		if p.Language == "" || p.Language == d.policy.Language(p.ID) {
			continue
		}
		if p.Language, err = schema.ParseLanguage(p.Language); err != nil {
			return err
		}
	}
	return nil
}
