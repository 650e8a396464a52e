package directory

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/source"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

// site is one server with one directory.
type site struct {
	*Service
	t         *testing.T
	directory *config.Directory
	root      authz.Principal
}

func newSite(t *testing.T, d *config.Directory) site {
	return openSite(t, store.Options{Dir: t.TempDir()}, d)
}

func openSite(t *testing.T, options store.Options, d *config.Directory) site {
	db := must.Get(store.Open(t.Context(), options))
	t.Cleanup(func() { db.Close() })
	accounts := must.Get(account.Open(t.Context(), db, account.Options{}))
	c := &config.Config{Directories: []config.Directory{*d}}
	service := must.Get(Open(t.Context(), db, source.New(db, admin.New(db, accounts, nil), accounts), c))
	return site{service, t, &c.Directories[0], accounts.Console()}
}

func (s site) run() (source.Result, error) {
	return s.Sync(s.t.Context(), s.root, "staff", source.Options{})
}

func (s site) policy() *decision.Engine { return must.Get(s.store.Policy(s.t.Context())) }

func (s site) person(name string) (found decision.Person) {
	for p := range s.policy().People() {
		if p.Name == name {
			found = p
		}
	}
	return found
}

func (s site) wantDisabled(alarms int64, names ...string) {
	s.t.Helper()
	var got []string
	for p := range s.policy().People() {
		if p.Disabled {
			got = append(got, p.Name)
		}
	}
	if open := must.Get(s.store.OpenAlarms(s.t.Context())); !slices.Equal(got, names) || open != alarms {
		s.t.Errorf("%q are disabled with %d alarms, want %q with %d", got, open, names, alarms)
	}
}

func TestARunKeepsPeopleInStep(t *testing.T) {
	t.Parallel()
	server, d := startSlapd(t, testenv.SlapdOptions{LDIF: groupLDIF("Staff", personDN("ada")) + personLDIF("cy") +
		personLDIF("ada", "displayName: Ada Lovelace", "mail: ada@example.org", "employeeNumber: 7", "mobile: +371 2000", "carLicense: 123,45678", "carLicense: uid:ba839d07") +
		personLDIF("bo", "mail: ask the office", "carLicense: lost", "pwdAccountLockedTime: 000001010000Z"),
	})
	d.Attributes, d.BadgeFormat = config.DirectoryAttributes{Badge: "carlicense", Phone: "mobile", StaffNumber: "employeeNumber"}, "h10301"
	s := newSite(t, d)

	tried := must.Get(s.Sync(t.Context(), s.root, "staff", source.Options{DryRun: true}))
	if tried.Counts.Joined != 3 || must.Get(s.store.LastEventID(t.Context())) != 0 || must.Get(s.sources.InUse(t.Context())) {
		t.Errorf("a dry run counts %+v, or has left a trace", tried.Counts)
	}
	faults := fmt.Sprint(must.Get(s.run()).Faults)
	if !strings.Contains(faults, `bo: "ask the office" is not an e-mail address`) || !strings.Contains(faults, "bo: a badge is left out") {
		t.Errorf("the faults are %s", faults)
	}
	ada := s.person("Ada Lovelace")
	if got := fmt.Sprintln(ada.Email, ada.Phone, ada.StaffNumber, ada.Badges, len(ada.Groups)); got != "ada@example.org +371 2000 7 [h10301:123:45678 uid:BA839D07] 1\n" {
		t.Errorf("Ada is %s", got)
	}
	s.wantDisabled(0, "bo")

	before := must.Get(s.store.LastEventID(t.Context()))
	if must.Get(s.run()); must.Get(s.store.LastEventID(t.Context())) != before {
		t.Error("a run without changes made events")
	}

	root := server.Root(t)
	must.Do(t, root.Del(ldap.NewDelRequest(personDN("cy"), nil)))
	must.Do(t, root.ModifyDN(ldap.NewModifyDNRequest(personDN("ada"), "uid=king", true, "")))
	server.Set(t, personDN("king"), "displayName", "Ada King")
	server.Set(t, personDN("king"), "carLicense")
	must.Get(s.run())
	if king := s.person("Ada King"); king.ID != ada.ID || len(king.Groups)+len(king.Badges) != 0 {
		t.Errorf("Ada has become %+v", king)
	}
	s.wantDisabled(0, "bo", "cy")

	must.Do(t, s.sources.Rename(t.Context(), s.root, "staff", "Teachers"))
	for _, name := range []string{"staff", "teachers"} {
		if result := must.Get(s.Sync(t.Context(), s.root, name, source.Options{})); result.Source != "Teachers" || len(result.Changes) > 0 {
			t.Errorf("a run of %s gives %+v", name, result)
		}
	}
}

func TestAFailedOrCutShortReadDropsNobodyAndIsOneAlarm(t *testing.T) {
	t.Parallel()
	server, d := startSlapd(t, testenv.SlapdOptions{LDIF: manyPeople(4), Settings: []string{`limits dn.exact="` + testenv.LDAPReader + `" size=2`}})
	d.BindDN = "" // the limit is only the reader's
	s := newSite(t, d)
	must.Get(s.run())

	s.directory.BindDN = testenv.LDAPReader
	server.Set(t, personDN("p0"), "pwdAccountLockedTime", "000001010000Z")
	for range 2 {
		if _, err := s.run(); !errors.Is(err, errkind.ErrRefused) {
			t.Errorf("a cut-short run ends with %v", err)
		}
		s.wantDisabled(1, "p0")
	}
	if status := must.Get(s.sources.Get(t.Context(), s.root, "staff")); !strings.Contains(status.Failure, "size limit") {
		t.Errorf("the source is %+v", status)
	}

	s.directory.BindDN = ""
	must.Get(s.run())
	s.wantDisabled(0, "p0")

	server.Stop()
	if _, err := s.Sync(t.Context(), s.root, "staff", source.Options{DryRun: true}); err == nil {
		t.Error("a dry run works without a directory")
	}
	s.wantDisabled(0, "p0")
	if _, err := s.run(); err == nil {
		t.Error("a run works without a directory")
	}
	s.wantDisabled(1, "p0")
}

func TestAnAccountEndsOnTheSitesClock(t *testing.T) {
	now := time.Date(2026, 6, 30, 12, 0, 0, 0, time.FixedZone("Riga", 3*3600))
	for _, c := range []struct {
		status
		want string
	}{
		{status{}, " false"},
		{status{until: now.Add(12 * time.Hour).UTC()}, "2026-06-30 false"},
		{status{until: now.Add(13 * time.Hour).UTC()}, "2026-07-01 false"},
		{status{until: now}, "2026-06-30 true"},
		{status{until: now.AddDate(20_000, 0, 0)}, " false"},
		{status{from: now.Add(time.Minute)}, " true"},
	} {
		found := listing{people: []person{{status: c.status}}}
		p := found.list(&config.Directory{}, now).People[0]
		if got := fmt.Sprintf("%s %t", p.ValidUntil, *p.Disabled); got != c.want {
			t.Errorf("%+v gives the last day and disabled %q, want %q", c.status, got, c.want)
		}
	}
}

func TestOneServerOfSeveralRunsADirectory(t *testing.T) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		w, started := crowded(1), time.Now()
		d := w.start(t)
		d.Password, d.Every = "secret", time.Hour
		one, other := openSite(t, database, d), openSite(t, database, d)
		poll := func(s site, started time.Time, wantReads int32) {
			t.Helper()
			must.Do(t, s.syncIfDue(t.Context(), s.directory, started))
			if got := w.binds.Load(); got != wantReads {
				t.Fatalf("the directory was read %d times, want %d", got, wantReads)
			}
		}
		poll(one, started, 1)
		poll(other, started, 1)
		poll(other, time.Now(), 2) // it has restarted

		other.directory.Every = time.Nanosecond
		held := must.Get(one.awaitLease(t.Context(), "staff"))
		poll(other, started, 2)
		must.Do(t, held.extend(t.Context(), 1)) // its server has died
		poll(other, started, 3)
		if err := held.extend(t.Context(), 1); !errors.Is(err, errLeaseLost) {
			t.Errorf("an overtaken lease is renewed with %v", err)
		}
	})
}

func TestOnlyWhoeverMayChangeEveryoneRunsADirectory(t *testing.T) {
	t.Parallel()
	w := crowded(1)
	s := newSite(t, w.start(t))
	if _, err := s.Sync(t.Context(), authz.Principal{}, "staff", source.Options{DryRun: true}); !errors.Is(err, errkind.ErrForbidden) {
		t.Errorf("got %v", err)
	}
	if _, err := s.Sync(t.Context(), s.root, "pupils", source.Options{}); !errors.Is(err, errkind.ErrNotFound) {
		t.Errorf("got %v", err)
	}
}
