package source

import (
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/store"
)

// MatchAccount is an [account.MatchFunc]: it returns the people whom the named sources
// know by an account's id. Failing that, it returns those of byAddress whom none of them
// keeps, since a source that has another id for someone says that the account is not theirs.
func MatchAccount(ctx context.Context, q store.Querier, names []string, id string, byAddress []decision.PersonID) ([]decision.PersonID, error) {
	kept, err := readLinksOf(ctx, q, byAddress)
	if err != nil {
		return nil, err
	}
	var byID []decision.PersonID
	for _, name := range names {
		source, err := lookUp(ctx, q, name)
		if err != nil {
			return nil, err
		}
		links, err := linksOfAccount(ctx, q, source, id)
		if err != nil {
			return nil, err
		}
		for _, l := range links {
			if l.person != 0 && !slices.Contains(byID, l.person) {
				byID = append(byID, l.person)
			}
		}
		byAddress = slices.DeleteFunc(slices.Clone(byAddress), func(person decision.PersonID) bool {
			return slices.ContainsFunc(kept, func(l link) bool { return l.source == source.id && l.person == person })
		})
	}
	if len(byID) > 0 {
		return byID, nil
	}
	return byAddress, nil
}

// linksOfAccount ignores case only in a UUID. Any other id may differ from the next by that alone.
func linksOfAccount(ctx context.Context, q store.Querier, source record, id string) ([]link, error) {
	isUUID := uuid.Validate(id) == nil
	if source.kind == SCIM {
		// A SCIM source's own ids are Keyward's. The client's is among the keys, in lower case.
		links, err := readLinks(ctx, q, `WHERE source = $1`+withKey, source.id, keyDigest("externalId="+strings.ToLower(id)))
		return slices.DeleteFunc(links, func(l link) bool { return !isUUID && !strings.Contains(l.document, `"`+id+`"`) }), err
	}
	if isUUID {
		return readLinksByID(ctx, q, source.id, []string{strings.ToLower(id), strings.ToUpper(id)})
	}
	return readLinksByID(ctx, q, source.id, []string{id})
}
