package scim

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// The requests themselves are tested over HTTP, in package api.

type site struct {
	*Service
	db       *store.Store
	accounts *account.Accounts
}

// newSite has the users u0, u1 and so on, who are all in the group everyone.
func newSite(t testing.TB, database store.Options, options account.Options, people int) site {
	db := must.Get(store.Open(t.Context(), database))
	t.Cleanup(func() { db.Close() })
	accounts := must.Get(account.Open(t.Context(), db, options))
	s := site{New(source.New(db, admin.New(db, accounts, nil), accounts)), db, accounts}
	list := source.List{Source: DefaultSource, Kind: source.SCIM, Groups: []source.Group{must.Get(groupOf("everyone", Object{"displayName": "Everyone"}, nil))}}
	for i := range people {
		id := fmt.Sprint("u", i)
		p := must.Get(personOf(id, Object{"userName": id + "@example.org", "externalId": id}, nil))
		p.Groups = &[]string{"everyone"}
		list.People = append(list.People, p)
	}
	must.Get(s.sources.Run(t.Context(), accounts.Console(), list, source.Options{}))
	return s
}

// join makes the requests for one new user: a look-up, the user, a membership and a disable.
func (s site) join(ctx context.Context, name string) {
	users := Request{Who: s.accounts.Console(), Kind: User}
	must.Get(s.List(ctx, users, Query{Filter: `externalId eq "` + name + `"`, Count: 1}))
	users.ID = text(must.Get(s.Create(ctx, users, Object{"userName": name, "externalId": name})), "id")
	patch := func(op, path string, value any) Object {
		return Object{"Operations": Object{"op": op, "path": path, "value": value}}
	}
	must.Get(s.Patch(ctx, Request{Who: users.Who, Kind: Group, ID: "everyone"}, patch(opAdd, "members", users.ID)))
	must.Get(s.Patch(ctx, users, patch(opReplace, "active", false)))
}

func TestARequestDoesNotReadEveryone(t *testing.T) {
	cost := func(people int) uint64 {
		s := newSite(t, store.Options{Dir: t.TempDir()}, account.Options{}, people)
		s.join(t.Context(), "first")
		return testenv.Allocated(func() { s.join(t.Context(), "second") })
	}
	if few, many := cost(300), cost(1500); many > few*3/2 {
		t.Errorf("a new user allocates %d bytes among 300 people, and %d among 1,500", few, many)
	}
}

func BenchmarkJoin(b *testing.B) {
	for _, people := range []int{1000, 100_000} {
		for _, database := range []string{"sqlite", "postgres"} {
			b.Run(fmt.Sprintf("%s/%d", database, people), func(b *testing.B) {
				options := store.Options{Dir: b.TempDir()}
				if database == "postgres" {
					options.Database = testenv.Database(b)
				}
				s := newSite(b, options, account.Options{}, people)
				s.join(b.Context(), "first")
				for i := 0; b.Loop(); i++ {
					s.join(b.Context(), fmt.Sprint("new", i))
				}
			})
		}
	}
}

func TestASourceWithoutAWorkingTokenIsAnAlarm(t *testing.T) {
	now := time.Now()
	s := newSite(t, store.Options{Dir: t.TempDir()}, account.Options{Now: func() time.Time { return now }}, 1)
	root := s.accounts.Console()
	add := func(name, source string) string {
		return must.Get(s.accounts.AddToken(t.Context(), root, account.NewToken{Name: name, Roles: []string{authz.Admin}, Source: source, Expires: now.Add(time.Hour)}))
	}
	want := func(when string, alarms int64) {
		t.Helper()
		must.Do(t, s.CheckTokens(t.Context(), s.accounts))
		if got := must.Get(s.db.OpenAlarms(t.Context())); got != alarms {
			t.Errorf("%s, there are %d alarms", when, got)
		}
	}
	add("first", "")
	must.Do(t, s.sources.Rename(t.Context(), root, DefaultSource, "Entra"))
	want("with a token", 0)

	now = now.Add(2 * time.Hour)
	add("other", "okta")
	want("once it has expired", 1)
	second := add("second", "entra")
	want("before the next is used", 1)
	must.Get(s.accounts.Bearer(t.Context(), second))
	testenv.Eventually(t, "the use to be stored", func() bool { return !must.Get(s.accounts.Tokens(t.Context(), root))[2].Used.IsZero() })
	want("after that", 0)
}
