package account_test

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
)

const password = "correct horse"

// The groups and people of every test's site.
const (
	science, chemistry, arts decision.GroupID = 1, 2, 3

	rita, adam, sara, carl, anna, both, guest decision.PersonID = 1, 2, 3, 4, 5, 6, 7
)

// site is a school with no logins yet, and a clock that stands still.
type site struct {
	*account.Accounts
	t        *testing.T
	database store.Options
	store    *store.Store
	elapsed  *atomic.Int64
}

func eachSite(t *testing.T, test func(t *testing.T, s site)) {
	t.Helper()
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := site{t: t, database: database, elapsed: new(atomic.Int64)}.another(account.Options{})
		in := func(groups ...decision.GroupID) []decision.GroupID { return groups }
		storetest.Put(t, s.store, decision.Policy{
			Groups:    []decision.Group{{ID: science, Name: "Science"}, {ID: chemistry, Name: "Chemistry", Parent: science}, {ID: arts, Name: "Arts"}},
			KeyGroups: []decision.Group{{ID: 1, Name: "Master keys"}},
			People: []decision.Person{
				{ID: rita, Name: "Rita"}, {ID: adam, Name: "Adam", Groups: in(science)}, {ID: sara, Name: "Sara", Groups: in(science)},
				{ID: carl, Name: "Carl", Groups: in(chemistry)}, {ID: anna, Name: "Anna", Groups: in(arts)},
				{ID: both, Name: "Bo", Groups: in(science, arts)}, {ID: guest, Name: "Guest", Groups: in(chemistry)},
			},
			Rules: []decision.Rule{{ID: 1, Effect: decision.Allow, Person: guest, KeyGroup: 1}},
		})
		test(t, s)
	})
}

// another stands for a second server on the same database.
func (s site) another(options account.Options) site {
	s.t.Helper()
	s.store, options.Now = storetest.Open(s.t, s.database), s.now
	var err error
	s.Accounts, err = account.Open(s.t.Context(), s.store, options)
	s.ok(err)
	s.Cheapen()
	return s
}

func (s site) now() time.Time {
	return time.Date(2027, 3, 1, 8, 0, 0, 0, time.UTC).Add(time.Duration(s.elapsed.Load()))
}

func (s site) pass(d time.Duration) {
	s.Settle()
	s.elapsed.Add(int64(d))
}

func (s site) ok(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// fails checks an error's kind, and that its text names the cause.
func (s site) fails(err, kind error, cause string) {
	s.t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), cause) {
		s.t.Errorf("got the error %v, want one of the kind %q that says %q", err, kind, cause)
	}
}

func errOf[T any](_ T, err error) error { return err }

// give makes a login, and signs in with it.
func (s site) give(person decision.PersonID, username string, roles ...string) account.SignIn {
	s.t.Helper()
	s.ok(s.save(s.Console(), person, account.LoginChange{Username: username, Password: password, Roles: roles}))
	return s.signIn(username)
}

func (s site) save(p authz.Principal, person decision.PersonID, change account.LoginChange) error {
	return errOf(s.SaveLogin(s.t.Context(), p, person, change))
}

func (s site) setRoles(p authz.Principal, person decision.PersonID, roles ...string) error {
	return s.save(p, person, account.LoginChange{Roles: append([]string{}, roles...)})
}

func (s site) signIn(username string) account.SignIn {
	s.t.Helper()
	in, err := s.SignIn(s.t.Context(), account.Client{Address: "desk"}, username, password)
	s.ok(err)
	return in
}

func (s site) try(address, username, password string) error {
	return errOf(s.SignIn(s.t.Context(), account.Client{Address: address}, username, password))
}

func (s site) resume(in account.SignIn) authz.Principal {
	s.t.Helper()
	p, err := s.Resume(s.t.Context(), in.Secret)
	s.ok(err)
	return p
}

func (s site) ended(in account.SignIn) {
	s.t.Helper()
	s.fails(errOf(s.Resume(s.t.Context(), in.Secret)), account.ErrNotSignedIn, "")
}

func (s site) define(roles ...authz.Role) {
	s.t.Helper()
	for _, role := range roles {
		s.ok(s.CreateRole(s.t.Context(), s.Console(), role))
	}
}

func (s site) token(p authz.Principal, name string, roles ...string) string {
	s.t.Helper()
	secret, err := s.CreateToken(s.t.Context(), p, name, roles)
	s.ok(err)
	return secret
}

func (s site) apply(change decision.Change) ([]string, error) {
	notes, err := s.Import(s.t.Context(), "test", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) { return change, nil })
	var english *locale.Locale
	return english.Each(notes), err
}

func put(person decision.Person) decision.Change {
	return decision.Change{Put: decision.Policy{People: []decision.Person{person}}}
}

func remove(person decision.PersonID) decision.Change {
	return decision.Change{Delete: []decision.Ref{decision.NumberRef(decision.KindPerson, person)}}
}

// secretary manages the people of a department, and gives them roles.
func secretary(name string, department decision.GroupID) authz.Role {
	scope := authz.Scope{Groups: []decision.GroupID{department}}
	return authz.Role{Name: name, Permissions: []authz.Permission{
		{Function: authz.People, Operation: authz.View, Scope: scope},
		{Function: authz.People, Operation: authz.Change, Scope: scope},
		{Function: authz.Roles, Operation: authz.Operate, Scope: scope},
	}}
}
