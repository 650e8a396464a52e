package source

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
)

func TestWhatShareIsUnusual(t *testing.T) {
	for _, c := range []struct {
		people, staying int
		waits           bool
	}{{3, 1, false}, {6, 1, false}, {7, 1, true}, {24, 18, false}, {24, 17, true}, {2, 0, true}} {
		s := newSite(t)
		s.sheet(pupils(c.people)...)
		result, want := s.sheet(pupils(c.staying)...), c.staying
		if c.waits {
			want = c.people
		}
		if got := s.enabled(); got != want || result.Waits() != c.waits {
			t.Errorf("%d of %d stay: %d are enabled, and the result is %+v", c.staying, c.people, got, result.Unusual)
		}
	}
}

func TestMissingPeopleAreKeptUnlessAskedOtherwise(t *testing.T) {
	s := newSite(t)
	s.sheet(pupils(2)...)
	s.run(List{Source: "PUPILS", Kind: Sheet, People: pupils(1)})
	s.want("Pupil 1 #1 [Pupils]", "Pupil 2 #2 [Pupils]")
}

func TestAHeldRunWaitsButForItsExplicitDisables(t *testing.T) {
	staff := []Group{{ExternalID: "Pupils", Name: "Pupils"}}
	short := directoryOf(append(staff, Group{ExternalID: "g", Name: "New"}),
		row("p1", "Pupil 1", 1).disabled(true), row("p2", "Renamed", 2), row("new", "Joiner", 3, "g"))
	hold := func(t *testing.T) site {
		s := newSite(t)
		s.stepSize = 4
		s.run(directoryOf(staff, pupils(10)...))
		for range 2 {
			if result := s.run(short); !reflect.DeepEqual(result.Unusual, &Unusual{Leaving: 8, People: s.enabled() + len(result.Changes)}) {
				t.Fatalf("got %+v", result.Unusual)
			}
		}
		if s.enabled() != 9 || !s.person("Pupil 1").Disabled || s.group("New") != 0 || !s.status("staff").Held || s.openAlarms() != 1 {
			t.Fatalf("%d are enabled, with %d alarms and %+v", s.enabled(), s.openAlarms(), s.status("staff"))
		}
		return s
	}
	for name, c := range map[string]struct {
		settle  func(s site)
		enabled int
	}{
		"approved": {func(s site) {
			waiting := s.waiting("staff")
			if want := (Counts{Joined: 1, Left: 8, Changed: 1}); waiting.Counts != want || waiting.Unusual == nil {
				s.t.Errorf("%+v waits, want %+v", waiting, want)
			}
			must.Get(s.Approve(s.t.Context(), s.root, "staff", Options{Approve: true, Previewed: waiting.Plan}))
			if joiner := s.person("Joiner"); len(joiner.Badges) != 1 || len(joiner.Groups) != 1 {
				s.t.Errorf("the joiner is %+v", joiner)
			}
		}, 2},
		"rejected":                 {func(s site) { must.Do(s.t, s.Reject(s.t.Context(), s.root, "staff")) }, 9},
		"overtaken by a whole run": {func(s site) { s.run(directoryOf(staff, pupils(10)...)) }, 9},
	} {
		t.Run(name, func(t *testing.T) {
			s := hold(t)
			c.settle(s)
			if left := s.waiting("staff"); s.enabled() != c.enabled || s.status("staff").Held || s.openAlarms() != 0 || len(left.Changes)+len(left.NewGroups) > 0 {
				t.Errorf("%d are enabled, with %d alarms, and %+v waits", s.enabled(), s.openAlarms(), left)
			}
			_, err := s.Approve(t.Context(), s.root, "staff", Options{Approve: true})
			wantError(t, err, errkind.ErrConflict, "no run that waits")
		})
	}
	t.Run("approved from a stale page", func(t *testing.T) {
		s := hold(t)
		seen := s.waiting("staff").Plan
		s.run(directoryOf(staff))
		_, err := s.Approve(t.Context(), s.root, "staff", Options{Approve: true, Previewed: seen})
		wantError(t, err, errkind.ErrConflict, "since the preview")
	})
}

func TestADryRunNamesEveryoneAndChangesNothing(t *testing.T) {
	s := newSite(t)
	s.sheet(row("1", "Ann", 1, "7A"), row("2", "Bo", 2, "7A"))
	s.byHand(put(decision.Policy{
		KeyGroups: []decision.Group{{ID: 1, Name: "Vans"}}, Keys: []decision.Key{{ID: "van", Groups: []decision.GroupID{1}}},
		Rules: []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, KeyGroup: 1}},
	}))
	must.Get(s.admin.OverrideKey(t.Context(), s.root, "van", s.person("Bo").ID, "trip"))
	before, next := s.dump(), sheetOf(row("1", "Ann", 1, "8A"), row("3", "Cy", 0, "7A"))

	preview := must.Get(s.Run(t.Context(), s.root, next, Options{DryRun: true}))
	want := []Change{
		{admin.Someone{ID: 2, Name: "Bo"}, Leaves, "2", []FieldChange{{Field: "disabled", From: "no", To: "yes"}}, []decision.KeyID{"van"}},
		{admin.Someone{Name: "Cy"}, Joins, "3", []FieldChange{{Field: "name", From: "", To: "Cy"}, {Field: "groups", From: "", To: "7A"}}, nil},
		{admin.Someone{ID: 1, Name: "Ann"}, Changes, "1", []FieldChange{{Field: "groups", From: "7A", To: "8A"}}, nil},
	}
	if !reflect.DeepEqual(preview.Changes, want) || preview.Access.Gaining != 1 || preview.Access.Losing != 2 || s.dump() != before {
		t.Errorf("got %+v and %+v, or the database changed", preview.Changes, preview.Access)
	}
	_, err := s.Run(t.Context(), s.root, sheetOf(row("1", "Ann", 1, "8A")), Options{Previewed: preview.Plan})
	wantError(t, err, errkind.ErrConflict, "since the preview")
	must.Get(s.Run(t.Context(), s.root, next, Options{Previewed: preview.Plan}))
	s.want("Ann #1 [8A]", "Bo #2 [7A] disabled", "Cy [7A]")
}

// dump returns every row of the database, but for when the sources last ran.
func (s site) dump() string {
	must.Do(s.t, s.store.Exec(s.t.Context(), `UPDATE sources SET ran = 0`))
	var backup bytes.Buffer
	must.Get(s.store.Backup(s.t.Context(), &backup))
	_, rows, _ := strings.Cut(string(must.Get(io.ReadAll(must.Get(gzip.NewReader(&backup))))), "\n")
	return rows
}

func TestARunWithNoChangesWritesNothing(t *testing.T) {
	s := newSite(t)
	s.addByHand("Jo", "", 99)
	s.addGroup("Taken")
	groups := []Group{{ExternalID: "Pupils", Name: "Pupils"}, {ExternalID: "g", Name: "Taken"}, {ExternalID: "long", Name: strings.Repeat("x", 99)}}
	people := append(pupils(20), row("asked", "Jo", 0), row("clash", "Cy", 99), row("bad", strings.Repeat("x", 300), 0),
		row("pin", "Di", 0).until("2031-06-30").with(func(p *Person) { p.PIN = new("1234") }))
	s.run(directoryOf(groups, append(people, row("leaver", "Ed", 0))...))
	for name, list := range map[string]List{"whole": directoryOf(groups, people...), "held": directoryOf(groups, people[15:]...)} {
		s.run(list)
		before := s.dump()
		slices.Reverse(list.People)
		if s.run(list); s.dump() != before {
			t.Errorf("a %s run that was repeated changed the database", name)
		}
		if slices.Reverse(list.People); s.run(list).Changes == nil || s.status("staff").Ran.IsZero() {
			t.Errorf("a %s run that was repeated left no time", name)
		}
	}
}

func TestABadRowRefusesASheet(t *testing.T) {
	s := newSite(t)
	s.stepSize = 1
	at := func(p Person) Person { return p.with(func(p *Person) { p.Where = "term.csv:3" }) }
	for text, bad := range map[string]Person{
		"term.csv:3: the person has neither an id": at(row("", "Bo", 0)),
		"term.csv:3: the same id is also at":       at(row("1", "Bo", 0)),
		"term.csv:3: a new person needs a name":    at(row("2", "", 0)),
		"term.csv:3: a PIN must be":                at(row("2", "Bo", 0)).with(func(p *Person) { p.PIN = new("1") }),
		"term.csv:3: an id or":                     at(row("2\x00", "Bo", 0)),
		"at most 200":                              row("2", strings.Repeat("x", 300), 0),
	} {
		_, err := s.Run(t.Context(), s.root, sheetOf(row("1", "Ann", 1), bad), Options{})
		wantError(t, err, errkind.ErrInvalid, text)
	}
	if s.want(); must.Get(s.InUse(t.Context())) {
		t.Error("a refused sheet left a source behind")
	}
}

func TestABadEntryOfADirectoryHoldsUpNobodyElse(t *testing.T) {
	s := newSite(t)
	s.run(directoryOf(nil, row("1", "Ann", 0), row("2", "Bo", 0), row("3", "Cy", 0), row("4", "Root", 0)))
	s.giveLogin(s.person("Root").ID, authz.Root)
	long := strings.Repeat("x", 300)
	s.run(directoryOf(nil, row("1", long, 0), row("2", long, 0).disabled(true), row("5", "Di", 0), row("", "Ed", 0)))
	s.want("Ann", "Bo disabled", "Cy disabled", "Root", "Di")
	for _, fault := range []string{"Ann: not applied", "Root: not applied: this would remove the last root", "Ed: the person has neither"} {
		wantNote(t, s.status("staff").Faults, fault)
	}
}

func TestASourceThatStopsWorkingIsOneAlarmUntilItWorksAgain(t *testing.T) {
	s := newSite(t)
	list := directoryOf(nil, row("1", "Ann", 0))
	s.run(list)
	for _, cause := range []string{"no answer", "no answer", "wrong password"} {
		must.Do(t, s.Fail(t.Context(), s.Scheduled("staff"), "staff", LDAP, reason.OrText(nil, cause)))
	}
	if s.want("Ann"); s.openAlarms() != 1 || s.status("staff").Failure != "wrong password" {
		t.Errorf("got %d alarms and %+v", s.openAlarms(), s.status("staff"))
	}
	if s.run(list); s.openAlarms() != 0 || s.status("staff").Failure != "" || len(s.events(event.SourceRecovered)) != 1 {
		t.Errorf("got %d alarms and %+v", s.openAlarms(), s.status("staff"))
	}
}

func TestTheAuditLogNamesTheSourceAndWhoRanIt(t *testing.T) {
	s := newSite(t)
	must.Get(s.Run(t.Context(), s.as(authz.Admin), sheetOf(row("1", "Ann", 0)), Options{}))
	e := s.events(event.PolicyChanged)[0]
	if e.By != "token:admin" || e.Person != 1 || !strings.Contains(e.Reason, `From source "pupils"`) || len(s.events(event.SourceRan)) != 1 {
		t.Errorf("got %+v", e)
	}
}

func TestARunThatIsCutOffBetweenStepsIsFinishedByTheNext(t *testing.T) {
	s := newSite(t)
	s.stepSize = 2
	// The fifth person's row cannot be written, and so nor may the person be.
	must.Do(t, s.store.Exec(t.Context(), `CREATE TRIGGER broken BEFORE INSERT ON source_people WHEN new.external_id = 'p5' BEGIN SELECT raise(FAIL, 'disk'); END`))
	if _, err := s.Run(t.Context(), s.root, sheetOf(pupils(8)...), Options{}); err == nil || s.enabled() != 3 {
		t.Fatalf("got %v, and %d people", err, s.enabled())
	}
	must.Do(t, s.store.Exec(t.Context(), `DROP TRIGGER broken`))
	if result := s.sheet(pupils(8)...); result.Counts != (Counts{Joined: 5, Unchanged: 3}) || s.enabled() != 8 {
		t.Errorf("got %+v, and %d people", result.Counts, s.enabled())
	}
}

func TestABlockAndADisableGetInBetweenTheStepsOfARun(t *testing.T) {
	s := newSite(t)
	s.sheet(pupils(40)...)
	s.stepSize = 1
	next := pupils(40)
	for i := range next {
		next[i] = row(next[i].ExternalID, fmt.Sprint("Renamed ", i+1), 100+i).disabled(false)
	}
	changed := s.store.Changed(store.PolicyChanged)
	var running sync.WaitGroup
	running.Go(func() { s.sheet(next...) })
	<-changed
	must.Do(t, s.store.Update(t.Context(), func(tx *store.Tx) error {
		if last, _ := must.Get(tx.Policy(t.Context())).Person(40); last.Name != "Pupil 40" {
			t.Error("the run was over before another writer got its turn")
		}
		must.Get(s.admin.ApplyIn(t.Context(), tx, s.root, admin.BlockBadge(string(card(139)), "lost")))
		_, err := s.admin.ApplyIn(t.Context(), tx, s.root, admin.ChangePerson(40, admin.PersonChange{Disabled: new(true)}))
		return err
	}))
	running.Wait()
	if last := s.person("Renamed 40"); !last.Disabled || len(last.Badges) > 0 {
		t.Errorf("got %+v", last)
	}
}

func TestRunsOnTwoServersAddNobodyTwice(t *testing.T) {
	for name, options := range map[string]func(*testing.T) store.Options{
		"sqlite":   func(t *testing.T) store.Options { return store.Options{Dir: t.TempDir()} },
		"postgres": func(t *testing.T) store.Options { return store.Options{Database: testenv.Postgres(t).Database(t)} },
	} {
		t.Run(name, func(t *testing.T) {
			shared := options(t)
			one, two := openSite(t, shared), openSite(t, shared)
			one.stepSize, two.stepSize = 5, 7
			one.addByHand("Pupil 1", "", 1)
			var runs sync.WaitGroup
			for _, s := range []site{one, two, one, two} {
				runs.Go(func() {
					if _, err := s.Run(t.Context(), s.root, sheetOf(pupils(30)...), Options{}); err != nil {
						t.Error(err)
					}
				})
			}
			if runs.Wait(); one.enabled() != 30 || two.status("pupils").People != 30 {
				t.Errorf("there are %d people, and %+v", one.enabled(), two.status("pupils"))
			}
			// This also takes the rest of the package's SQL through both databases.
			one.sheet(pupils(2)...)
			must.Get(two.Approve(t.Context(), two.root, "pupils", Options{Approve: true, Previewed: two.waiting("pupils").Plan}))
			must.Do(t, one.admin.Erase(t.Context(), one.root, 1, ""))
			must.Do(t, one.admin.ExportPerson(t.Context(), one.root, io.Discard, 2))
			must.Do(t, one.Rename(t.Context(), one.root, "pupils", "school"))
			must.Do(t, one.Delete(t.Context(), one.root, "school"))
			if one.enabled() != 1 {
				t.Errorf("%d people are enabled", one.enabled())
			}
		})
	}
}
