package source

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// site is a server's services on a database of their own.
type site struct {
	*Service
	t    *testing.T
	root authz.Principal
}

func newSite(t *testing.T) site { return openSite(t, store.Options{Dir: t.TempDir()}) }

func openSite(t *testing.T, options store.Options) site {
	db := must.Get(store.Open(t.Context(), options))
	t.Cleanup(func() { db.Close() })
	accounts := must.Get(account.Open(t.Context(), db, account.Options{}))
	return site{New(db, admin.New(db, accounts, nil), accounts), t, accounts.Console()}
}

func card(n int) decision.Badge { return decision.Badge(fmt.Sprintf("em4100:%010d", n)) }

// row is a person with a badge, unless that is zero, and some groups.
func row(id, name string, badge int, groups ...string) Person {
	p := Person{ExternalID: id, Fields: Fields{Name: &name, Groups: &groups, Badges: new([]decision.Badge)}}
	if badge != 0 {
		*p.Badges = append(*p.Badges, card(badge))
	}
	return p
}

func (p Person) with(change func(*Person)) Person {
	change(&p)
	return p
}

func (p Person) at(address string) Person { return p.with(func(p *Person) { p.Email = &address }) }
func (p Person) disabled(is bool) Person  { return p.with(func(p *Person) { p.Disabled = &is }) }

func (p Person) until(date string) Person {
	return p.with(func(p *Person) { p.ValidUntil = new(bound(date)) })
}

func bound(text string) (b decision.Bound) {
	if text != "" {
		b = must.Get(decision.ParseBound(text))
	}
	return b
}

func pupils(n int) (people []Person) {
	for i := 1; i <= n; i++ {
		people = append(people, row(fmt.Sprint("p", i), fmt.Sprint("Pupil ", i), i, "Pupils"))
	}
	return people
}

func sheetOf(people ...Person) List {
	return List{Source: "pupils", Kind: Sheet, People: people, Missing: Disable}
}

func directoryOf(groups []Group, people ...Person) List {
	return List{Source: "staff", Kind: LDAP, People: people, Groups: groups, Missing: Disable}
}

func (s site) run(list List) Result {
	s.t.Helper()
	result, err := s.Run(s.t.Context(), s.root, list, Options{})
	must.Do(s.t, err)
	return result
}

func (s site) sheet(people ...Person) Result { s.t.Helper(); return s.run(sheetOf(people...)) }

func (s site) answer(source, question string, choice Choice) Result {
	s.t.Helper()
	result, err := s.Approve(s.t.Context(), s.root, source, Options{Answers: []Answer{{Question: question, Choice: choice}}})
	must.Do(s.t, err)
	return result
}

func (s site) byHand(edit admin.Edit) int64 {
	s.t.Helper()
	result, err := s.admin.Apply(s.t.Context(), s.root, edit)
	must.Do(s.t, err)
	return result.ID
}

func (s site) addByHand(name, address string, badge int) decision.PersonID {
	change := admin.PersonChange{Name: &name, Email: &address}
	if badge != 0 {
		change.Badges = &[]string{string(card(badge))}
	}
	return decision.PersonID(s.byHand(admin.AddPerson(change)))
}

func (s site) policy() *decision.Engine { return must.Get(s.store.Policy(s.t.Context())) }

// person returns the first person of a name.
func (s site) person(name string) decision.Person {
	s.t.Helper()
	for p := range s.policy().People() {
		if p.Name == name {
			return p
		}
	}
	s.t.Fatalf("nobody is called %s", name)
	return decision.Person{}
}

func (s site) group(name string) decision.GroupID {
	group, _ := s.policy().GroupNamed(decision.KindGroup, name)
	return group.ID
}

// want compares everyone, in order of id, with lines like "Ann #1 #2 [7A] until 2027-06-30 disabled".
func (s site) want(lines ...string) {
	s.t.Helper()
	var got []string
	policy := s.policy()
	for p := range policy.People() {
		line := p.Name
		for _, badge := range p.Badges {
			line += " #" + strings.TrimLeft(strings.TrimPrefix(string(badge), "em4100:"), "0")
		}
		var groups []string
		for _, id := range p.Groups {
			group, _ := policy.Group(decision.KindGroup, id)
			groups = append(groups, group.Name)
		}
		if slices.Sort(groups); groups != nil {
			line += fmt.Sprint(" ", groups)
		}
		if until := p.Validity().Until; !until.IsZero() {
			line += " until " + until.String()
		}
		if p.Disabled {
			line += " disabled"
		}
		got = append(got, line)
	}
	if !slices.Equal(got, lines) {
		s.t.Errorf("the people are\n%q, want\n%q", got, lines)
	}
}

func (s site) enabled() (n int) {
	for p := range s.policy().People() {
		if !p.Disabled {
			n++
		}
	}
	return n
}

func (s site) events(kind event.Type) (found []event.Event) {
	for entry, err := range s.store.Events(s.t.Context(), store.Filter{Types: []event.Type{kind}}) {
		must.Do(s.t, err)
		found = append(found, entry.Event)
	}
	return found
}

func (s site) openAlarms() int64 { return must.Get(s.store.OpenAlarms(s.t.Context())) }

func wantNote(t *testing.T, notes []Note, text string) {
	t.Helper()
	if !slices.ContainsFunc(notes, func(n Note) bool { return strings.Contains(n.String(), text) }) {
		t.Errorf("none of %q says %q", notes, text)
	}
}

func wantError(t *testing.T, err, kind error, text string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %v with %q", err, kind, text)
	}
}

func (s site) as(role string) authz.Principal {
	return must.Get(authz.NewCatalogue(nil)).Activate(authz.Identity{Token: role}, []string{role})
}

func (s site) giveLogin(id decision.PersonID, role string) {
	must.Get(s.accounts.SaveLogin(s.t.Context(), s.root, id, account.LoginChange{Username: fmt.Sprint("user", id), Password: "long enough", Roles: []string{role}}))
}

func (s site) status(name string) Status { return must.Get(s.Get(s.t.Context(), s.root, name)) }

func (s site) waiting(name string) Result {
	return must.Get(s.Waiting(s.t.Context(), s.root, name, admin.Window{}))
}

func put(records decision.Policy) admin.Edit {
	return admin.Computed(authz.People, authz.Change, func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
		return decision.Change{Put: records}, nil
	})
}

func (s site) addGroup(name string) decision.GroupID {
	id := decision.GroupID(s.policy().Count(decision.KindGroup) + 1)
	s.byHand(put(decision.Policy{Groups: []decision.Group{{ID: id, Name: name}}}))
	return id
}
