package reports

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

// The people of the site. Ann and Sam are of Science, which Sam administers.
const (
	ann decision.PersonID = iota + 1
	bob
	sam
)

// formula is Bob's name.
const formula = "=1+1;@Bob"

type groups = []decision.GroupID

// site is a server in Riga, with two departments and a gateway.
type site struct {
	*Service
	t       *testing.T
	root    authz.Principal
	gateway *storetest.Gateway
	mailbox *testenv.Mailbox
	mail    *config.Mail
}

func newSite(t *testing.T) site { return newSiteOn(t, store.Options{Dir: t.TempDir()}) }

func newSiteOn(t *testing.T, database store.Options) site {
	s := site{t: t, mailbox: testenv.NewMailbox(t)}
	s.mail = &config.Mail{Server: s.mailbox.Addr, Security: "none", From: "keyward@example.org"}
	s.Service = s.open(database)
	s.root, s.gateway = s.accounts.Console(), storetest.Enroll(t, s.store, "hall")
	tree := []decision.Group{{ID: 1, Name: "Science"}, {ID: 2, Name: "Arts"}}
	s.put(decision.Policy{
		Site: &decision.Site{Timezone: "Europe/Riga"}, Groups: tree, DoorGroups: tree, KeyGroups: tree,
		People: []decision.Person{
			{ID: ann, Name: "Ann Ķēniņa", Groups: groups{1}}, {ID: bob, Name: formula, Groups: groups{2}},
			{ID: sam, Name: "Sam", Email: "sam@example.org", Groups: groups{1}},
		},
		Doors: []decision.Door{{ID: 1, Name: "Lab", Groups: groups{1}}, {ID: 2, Name: "Studio", Groups: groups{2}}},
		Keys: []decision.Key{
			{ID: "acid", Label: "Acids", Groups: groups{1}}, {ID: "spare", Groups: groups{1}}, {ID: "van", Label: "Van", Groups: groups{2}},
		},
	})
	role, scope := authz.Role{Name: "science"}, authz.Scope{Groups: groups{1}, DoorGroups: groups{1}, KeyGroups: groups{1}}
	for _, f := range []authz.Function{authz.People, authz.Keys, authz.Doors, authz.Events} {
		role.Permissions = append(role.Permissions, authz.Permission{Function: f, Operation: authz.View, Scope: scope})
	}
	must.Do(t, s.accounts.CreateRole(t.Context(), s.root, role))
	return s
}

// open starts another server of the site.
func (s site) open(database store.Options) *Service {
	db := storetest.Open(s.t, database)
	mailer := notify.NewMailer(&config.Config{Notifications: config.Notifications{Mail: s.mail}})
	accounts := must.Get(account.Open(s.t.Context(), db, account.Options{Mailer: mailer}))
	return New(db, admin.New(db, accounts, nil), accounts)
}

func (s site) put(records decision.Policy) { storetest.Put(s.t, s.store, records) }

// samAs gives Sam one role.
func (s site) samAs(role string) authz.Principal {
	must.Get(s.accounts.SaveLogin(s.t.Context(), s.root, sam, account.LoginChange{Username: "sam", WithoutPassword: true, Roles: []string{role}}))
	return must.Get(s.accounts.PrincipalOf(s.t.Context(), s.store.DB(), sam))
}

// march returns an hour of a day in March 2021, on the site's clock. Summer time began on the 28th.
func march(day, hour int) time.Time {
	return time.Date(2021, 3, day, hour, 0, 0, 0, must.Get(time.LoadLocation("Europe/Riga")))
}

func inMarch(report string) Query {
	return Query{Report: report, Since: march(1, 0), Until: march(32, 0)}
}

// lend records a loan, which is still out if until is zero.
func (s site) lend(key decision.KeyID, to decision.PersonID, from, due, until time.Time) {
	s.gateway.Send(s.t, event.Event{Type: event.KeyTaken, Key: key, Person: to, Time: from, Due: due})
	if !until.IsZero() {
		s.gateway.Send(s.t, event.Event{Type: event.KeyReturned, Key: key, Person: to, Time: until})
	}
}

func (s site) table(who authz.Principal, q Query) *Table {
	return must.Get(s.Run(s.t.Context(), who, q))
}

func (s site) file(who authz.Principal, q Query, f Format) []byte {
	s.t.Helper()
	var file bytes.Buffer
	must.Do(s.t, s.Write(s.t.Context(), &file, s.table(who, q), f))
	return file.Bytes()
}

// wantRows compares some columns of a report's CSV, whose cells it joins with "|".
func (s site) wantRows(who authz.Principal, q Query, columns string, want ...string) {
	s.t.Helper()
	records := must.Get(csv.NewReader(bytes.NewReader(bytes.TrimPrefix(s.file(who, q, CSV), []byte("\ufeff")))).ReadAll())
	var got []string
	for _, record := range records[1:] {
		var cells []string
		for name := range strings.FieldsSeq(columns) {
			cells = append(cells, record[slices.Index(records[0], name)])
		}
		got = append(got, strings.Join(cells, "|"))
	}
	if !slices.Equal(got, want) {
		s.t.Errorf("%s has\n%s\nwant\n%s", q.Report, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}
