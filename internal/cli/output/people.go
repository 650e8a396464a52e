package output

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/lookup"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/store"
)

// PersonInHistory is [lookup.Person], but also finds someone who was deleted: by id
// and, until they are erased, by name or staff number.
func (p Printer) PersonInHistory(ctx context.Context, db *store.Store, text string) (decision.PersonID, error) {
	person, notListed := lookup.Person(p.Policy, text)
	if !errors.Is(notListed, errkind.ErrNotFound) {
		return person.ID, notListed
	}
	var ids []decision.PersonID
	if id, _ := strconv.ParseInt(strings.TrimPrefix(text, "#"), 10, 64); id > 0 {
		for _, err := range db.Events(ctx, store.Filter{Person: decision.PersonID(id), Limit: 1}) {
			if err != nil {
				return 0, err
			}
			ids = append(ids, decision.PersonID(id))
		}
	}
	query := search.NewQuery(strings.TrimSpace(text))
	for d, err := range db.DeletedPeople(ctx) {
		if err != nil {
			return 0, err
		}
		_, back := p.Policy.Person(d.Person.ID)
		if !back && query.Len() > 0 && (query.Spells(d.Person.Name) || query.Spells(d.Person.StaffNumber)) && !slices.Contains(ids, d.Person.ID) {
			ids = append(ids, d.Person.ID)
		}
	}
	switch len(ids) {
	case 0:
		return 0, notListed
	case 1:
		return ids[0], nil
	}
	return 0, fmt.Errorf("%q could be more than one deleted person (write # and one of the ids %d)", text, ids)
}
