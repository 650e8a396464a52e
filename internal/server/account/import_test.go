package account_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/event"
)

func putGroup(id decision.GroupID, name string) decision.Change {
	return decision.Change{Put: decision.Policy{Groups: []decision.Group{{ID: id, Name: name}}}}
}

func TestANewRootTakesNoIDFromTheCount(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		nextID := func() (id decision.PersonID) {
			s.ok(s.store.Edit(t.Context(), "test", func(_ *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
				id = decision.PersonID(next(decision.KindPerson))
				return put(decision.Person{ID: id, Name: "New"}), nil
			}))
			return id
		}
		root, err := s.AddRoot(t.Context(), 0, account.Root{Username: "root", Password: password})
		if s.ok(err); !store.IsSpare(root.Person) {
			t.Errorf("the root is person %d", root.Person)
		}
		if id := nextID(); id != guest+1 {
			t.Errorf("the next person is %d, want %d", id, guest+1)
		}
		s.ok(errOf(s.apply(put(decision.Person{ID: 2_099_999_999, Name: "Last before the spare ids"}))))
		if id := nextID(); id != 2_110_000_000 {
			t.Errorf("the next person is %d, want the first after the spare ids", id)
		}
	})
}

func TestAnImportPassesNoLoginOrScopeOn(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.give(carl, "carl")
		s.define(secretary("secretary", arts))
		before, err := s.store.Policy(t.Context())
		s.ok(err)
		for cause, change := range map[string]decision.Change{
			`the login "carl" would pass from "Carl" to "Carla"`: put(decision.Person{ID: carl, Name: "Carla"}),
			`scope would pass from "Arts" to "Everyone"`:         putGroup(arts, "Everyone"),
		} {
			after, err := before.Apply(change)
			s.ok(err)
			s.fails(errOf(s.PreviewChange(t.Context(), before, after)), errkind.ErrConflict, cause)
			s.fails(errOf(s.apply(change)), errkind.ErrConflict, cause)
		}
		for _, harmless := range []decision.Change{
			put(decision.Person{ID: carl, Name: "CARL"}), put(decision.Person{ID: anna, Name: "Hanna"}), putGroup(science, "Sciences"),
		} {
			s.ok(errOf(s.apply(harmless)))
		}
	})
}

func TestADeletedPersonsLoginDoesNotComeBackWithTheID(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		in := s.give(adam, "adam", authz.Admin)
		token := s.token(in.Principal, "script", authz.Admin)
		notes, err := s.apply(remove(adam))
		if err != nil || !slices.Equal(notes, []string{`The login "adam" is removed with Adam.`}) {
			t.Errorf("the notes are %q, error %v", notes, err)
		}
		s.ok(errOf(s.apply(put(decision.Person{ID: adam, Name: "Someone else"}))))
		s.ended(in)
		s.fails(s.try("desk", "adam", password), account.ErrWrongPassword, "")
		s.fails(errOf(s.Bearer(t.Context(), token)), account.ErrNotSignedIn, "")
	})
}

func TestADeletedGroupsScopeDoesNotComeBackWithTheID(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		const music decision.GroupID = 9
		s.ok(errOf(s.apply(putGroup(music, "Music"))))
		role := secretary("secretary", music)
		role.Permissions[0].Scope.Groups = []decision.GroupID{music, arts}
		s.define(role)
		in := s.give(sara, "sara", "secretary")

		notes, err := s.apply(decision.Change{Delete: []decision.Ref{decision.NumberRef(decision.KindGroup, music)}})
		if err != nil || !slices.Equal(notes, []string{`The roles' scopes lose group 9, "Music".`}) {
			t.Errorf("the notes are %q, error %v", notes, err)
		}
		s.ok(errOf(s.apply(putGroup(music, "Governors"))))
		p := s.resume(in)
		if left := p.Scope(authz.People, authz.View).Groups; !slices.Equal(left, []decision.GroupID{arts}) || p.Can(authz.People, authz.Change) {
			t.Errorf("the role views the groups %v, and changes %+v", left, p.Scope(authz.People, authz.Change))
		}
		last := storetest.History(t, s.store, store.Filter{Types: []event.Type{event.RoleChanged}, NewestFirst: true, Limit: 1})[0]
		if last.By != "test" || !strings.Contains(last.Before, "[9,3]") || !strings.Contains(last.After, "[3]") {
			t.Errorf("the audit entry is %+v", last)
		}
	})
}
