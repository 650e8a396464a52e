package stocktake_test

import (
	"errors"
	"reflect"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/notify"
	"github.com/keyward-project/keyward/internal/server/stocktake"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	ann decision.PersonID = iota + 1
	bob
)

type (
	groups   = []decision.GroupID
	findings = map[decision.KeyID]stocktake.Finding
)

// office is a site on which root has started stocktake 1, of all keys.
type office struct {
	*stocktake.Service
	t     *testing.T
	db    *store.Store
	admin *admin.Service
	root  authz.Principal
	box   *testenv.Mailbox
}

func deskKeys(ids ...decision.KeyID) (keys []decision.Key) {
	for _, id := range ids {
		keys = append(keys, decision.Key{ID: id, Groups: groups{1}})
	}
	return keys
}

func withOffice(t *testing.T, keys []decision.Key, play func(o office)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, database store.Options) {
		o, c := office{t: t, db: storetest.Open(t, database), box: testenv.NewMailbox(t)}, &config.Config{}
		c.Notifications.Mail = &config.Mail{Server: o.box.Addr, Security: "none", From: "keys@school.example"}
		accounts := must.Get(account.Open(t.Context(), o.db, account.Options{URL: "https://keys.example", Mailer: notify.NewMailer(c)}))
		o.admin, o.root = admin.New(o.db, accounts, nil), accounts.Console()
		o.Service = stocktake.New(o.db, o.admin, accounts)
		storetest.Put(t, o.db, decision.Policy{
			Groups: []decision.Group{{ID: 1, Name: "Staff"}}, KeyGroups: []decision.Group{{ID: 1, Name: "Rooms"}, {ID: 2, Name: "Labs"}}, Keys: keys,
			People: []decision.Person{{ID: ann, Name: "Ann", Email: "ann@school.example", Groups: groups{1}}, {ID: bob, Name: "Bob", Groups: groups{1}}},
			Rules:  []decision.Rule{{ID: 1, Effect: decision.Allow, Group: 1, KeyGroup: 1}, {ID: 2, Effect: decision.Allow, Group: 1, KeyGroup: 2}},
		})
		must.Get(o.Start(t.Context(), o.root, 0))
		play(o)
	})
}

func (o office) issue(person decision.PersonID, keys ...decision.KeyID) {
	for _, key := range keys {
		must.Get(o.admin.CheckOut(o.t.Context(), o.root, admin.Loan{Key: key, Person: person}))
	}
}

func (o office) mark(mark stocktake.Mark, keys ...decision.KeyID) {
	for _, key := range keys {
		must.Get(o.Mark(o.t.Context(), o.root, 1, key, "", mark))
	}
}

func (o office) want(who authz.Principal, want findings) stocktake.Count {
	o.t.Helper()
	count, got := must.Get(o.Get(o.t.Context(), who, 1)), findings{}
	for _, line := range count.Lines {
		got[line.Key] = line.Finding
	}
	if !reflect.DeepEqual(got, want) {
		o.t.Fatalf("the findings are %v, want %v", got, want)
	}
	return count
}

func (o office) fails(kind, err error) {
	o.t.Helper()
	if !errors.Is(err, kind) {
		o.t.Errorf("got %v, want %v", err, kind)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func holder(person decision.PersonID) stocktake.Holder {
	return stocktake.SignedIn(must.Get(authz.NewCatalogue(nil)).Activate(authz.Identity{Person: person}, []string{authz.User}))
}

func TestACountFindsTheDifferencesMovesNoKeyAndThenStays(t *testing.T) {
	withOffice(t, deskKeys("seen", "gone", "here", "held", "denied", "silent", "lost", "found"), func(o office) {
		t, ctx := o.t, o.t.Context()
		o.issue(ann, "here", "held", "denied", "silent")
		must.Get(o.admin.ReportLost(ctx, o.root, "lost", "", ""))
		must.Get(o.admin.ReportLost(ctx, o.root, "found", "", ""))
		before := must.Get(o.db.Holdings(ctx))

		o.mark(stocktake.Here, "seen", "here", "found", "gone")
		o.mark(stocktake.Unmarked, "gone")
		must.Do(t, o.Answer(ctx, holder(ann), "held", "", true))
		must.Do(t, o.Answer(ctx, holder(ann), "denied", "", false))
		o.fails(errkind.ErrConflict, o.Answer(ctx, holder(ann), "here", "", true))
		o.fails(errkind.ErrConflict, o.Answer(ctx, holder(bob), "silent", "", true))
		o.fails(errkind.ErrConflict, o.Answer(ctx, holder(ann), "silent", "an earlier loan", true))
		must.Do(t, o.Finish(ctx, o.root, 1))
		result := findings{
			"seen": stocktake.Seen, "gone": stocktake.NotFound, "here": stocktake.HereButOut, "held": stocktake.Confirmed,
			"denied": stocktake.Denied, "silent": stocktake.Unconfirmed, "lost": stocktake.Lost, "found": stocktake.HereButLost,
		}
		finished := o.want(o.root, result)
		if after := must.Get(o.db.Holdings(ctx)); !reflect.DeepEqual(before, after) {
			t.Errorf("the count changed custody from %v to %v", before, after)
		}

		must.Get(o.admin.CheckIn(ctx, o.root, "here", "", 0, ""))
		must.Get(o.admin.Apply(ctx, o.root, admin.Delete(schema.Keys, "gone")))
		storetest.Put(t, o.db, decision.Policy{Keys: []decision.Key{{ID: "seen", Label: "Renamed"}, {ID: "new"}}})
		o.fails(errkind.ErrConflict, errorOf(o.Mark(ctx, o.root, 1, "seen", "", stocktake.Absent)))
		o.fails(errkind.ErrConflict, o.Answer(ctx, holder(ann), "silent", "", true))
		o.fails(errkind.ErrConflict, o.Discard(ctx, o.root, 1))
		if later := o.want(o.root, result); !reflect.DeepEqual(later, finished) {
			t.Errorf("the finished count changed from %v to %v", finished, later)
		}
		text := testenv.PDFText(t, must.Get(o.Print(ctx, o.root, 1)))
		for _, want := range []string{"Differences: 4", "With Ann", "Its holder does not have it."} {
			if !strings.Contains(text, want) {
				t.Errorf("the print lacks %q:\n%s", want, text)
			}
		}
	})
}

func TestKeysComeAndGoDuringACount(t *testing.T) {
	withOffice(t, deskKeys("lent", "back", "deleted", "settled", "then lost"), func(o office) {
		ctx := o.t.Context()
		o.issue(ann, "back", "settled")
		must.Do(o.t, o.Answer(ctx, holder(ann), "back", "", false))
		o.mark(stocktake.Here, "lent", "deleted", "settled", "then lost")
		o.issue(bob, "lent")
		// Custody is told apart by the millisecond at which it began.
		lent := time.Now()
		testenv.Eventually(o.t, "the clock to move", func() bool { return time.Since(lent) > 2*time.Millisecond })
		must.Get(o.admin.CheckIn(ctx, o.root, "back", "", 0, ""))
		must.Get(o.admin.CheckIn(ctx, o.root, "settled", "", 0, ""))
		must.Get(o.admin.ReportLost(ctx, o.root, "then lost", "", ""))
		must.Get(o.admin.Apply(ctx, o.root, admin.Delete(schema.Keys, "deleted")))
		storetest.Put(o.t, o.db, decision.Policy{Keys: deskKeys("added", "ticked")})
		o.mark(stocktake.Here, "ticked")
		must.Do(o.t, o.Finish(ctx, o.root, 1))
		o.want(o.root, findings{
			"lent": stocktake.Moved, "back": stocktake.CameBack, "deleted": stocktake.Deleted, "settled": stocktake.Moved,
			"then lost": stocktake.Lost, "added": stocktake.Added, "ticked": stocktake.Seen,
		})
	})
}

func TestACabinetCountsOnlyForWhatItsSensorsKnow(t *testing.T) {
	keys := []decision.Key{
		{ID: "in", Cabinet: "A", Slot: 1}, {ID: "empty", Cabinet: "A", Slot: 2}, {ID: "dead board", Cabinet: "A", Slot: 3},
		{ID: "blind", Cabinet: "B", Slot: 1}, {ID: "by hand", Cabinet: "B", Slot: 2},
		{ID: "old in", Cabinet: "C", Slot: 1}, {ID: "old empty", Cabinet: "C", Slot: 2},
	}
	withOffice(t, keys, func(o office) {
		slots := []report.Slot{{Number: 1, Online: true, Present: true}, {Number: 2, Online: true}, {Number: 3}}
		storetest.Enroll(o.t, o.db, "hall")
		must.Do(o.t, o.db.SaveReport(o.t.Context(), "hall", replicate.Report{Status: report.Status{Cabinets: []report.Cabinet{
			{Name: "A", Presence: "sensor", Slots: slots}, {Name: "B", Presence: "none", Slots: slots}, {Name: "C", Slots: slots},
		}}}))
		heard := func(after time.Duration) {
			must.Get(o.db.DB().ExecContext(o.t.Context(), `UPDATE gateways SET contact = $1`, time.Now().Add(after).UnixMicro()))
		}
		heard(time.Hour)
		o.mark(stocktake.Here, "by hand")
		want := findings{
			"in": stocktake.Sensed, "empty": stocktake.SlotEmpty, "dead board": stocktake.SlotOffline, "blind": stocktake.NoSensor,
			"by hand": stocktake.Seen, "old in": stocktake.Sensed, "old empty": stocktake.SensorUnknown,
		}
		o.want(o.root, want)

		heard(-time.Hour)
		must.Do(o.t, o.Finish(o.t.Context(), o.root, 1))
		heard(time.Hour)
		for key := range want {
			if key != "by hand" {
				want[key] = stocktake.GatewayOffline
			}
		}
		o.want(o.root, want)
	})
}

func TestSeveralClerksCountAtOnce(t *testing.T) {
	ids := []decision.KeyID{"a", "b", "c"}
	withOffice(t, deskKeys(ids...), func(o office) {
		var clerks sync.WaitGroup
		for _, id := range ids {
			clerks.Go(func() { o.mark(stocktake.Here, id, "a") })
		}
		clerks.Wait()
		o.want(o.root, findings{"a": stocktake.Seen, "b": stocktake.Seen, "c": stocktake.Seen})
		o.fails(errkind.ErrConflict, errorOf(o.Start(o.t.Context(), o.root, 0)))
	})
}

func TestADepartmentCountsOnlyItsOwnKeys(t *testing.T) {
	withOffice(t, append(deskKeys("room"), decision.Key{ID: "lab", Groups: groups{2}}), func(o office) {
		ctx, labs := o.t.Context(), authz.Scope{KeyGroups: groups{2}}
		clerk := must.Get(authz.NewCatalogue([]authz.Role{{Name: "labs", Permissions: []authz.Permission{
			{Function: authz.Keys, Operation: authz.View, Scope: labs}, {Function: authz.Keys, Operation: authz.Operate, Scope: labs},
		}}})).Activate(authz.Identity{Person: bob}, []string{"labs"})
		o.issue(ann, "lab")
		if line := o.want(clerk, findings{"lab": stocktake.Unconfirmed}).Lines[0]; line.Holder != 0 || strings.Contains(line.HolderName, "Ann") {
			o.t.Errorf("the clerk learns of another department's holder: %+v", line)
		}
		o.fails(errkind.ErrNotFound, errorOf(o.Mark(ctx, clerk, 1, "room", "", stocktake.Here)))
		o.fails(errkind.ErrForbidden, o.Finish(ctx, clerk, 1))
		o.fails(errkind.ErrForbidden, errorOf(o.Start(ctx, clerk, 1)))
		o.fails(errkind.ErrNotFound, errorOf(o.Get(ctx, clerk, must.Get(o.Start(ctx, o.root, 1)))))
		must.Do(o.t, o.Discard(ctx, clerk, must.Get(o.Start(ctx, clerk, 2))))
	})
}

func TestAHolderAnswersByAMailedLink(t *testing.T) {
	withOffice(t, deskKeys("a", "b", "c"), func(o office) {
		t, ctx := o.t, o.t.Context()
		o.issue(ann, "a", "b")
		o.issue(bob, "c")
		for _, want := range []stocktake.Mailing{{Sent: 1, NoAddress: 1}, {Recent: 1, NoAddress: 1}} {
			if got := must.Get(o.Ask(ctx, o.root, 1)); got != want {
				t.Errorf("the mailing is %+v, want %+v", got, want)
			}
		}
		mails := o.box.Take()
		if len(mails) != 1 || mails[0].To != "ann@school.example" {
			t.Fatalf("the mails are %v", mails)
		}
		code := regexp.MustCompile(`https://keys.example/confirm-keys\?code=(\S+)`).FindStringSubmatch(mails[0].Body)[1]
		linked := must.Get(o.ByLink(ctx, code))
		must.Do(t, o.Answer(ctx, linked, "a", "", true))
		o.fails(errkind.ErrConflict, o.Answer(ctx, linked, "c", "", true))
		o.fails(errkind.ErrNotFound, errorOf(o.ByLink(ctx, strings.Replace(code, "1-1-", "1-2-", 1))))
		o.want(o.root, findings{"a": stocktake.Confirmed, "b": stocktake.Unconfirmed, "c": stocktake.Unconfirmed})

		var export strings.Builder
		must.Do(t, o.admin.ExportPerson(ctx, o.root, &export, ann))
		if !strings.Contains(export.String(), `"mark": "held"`) || !strings.Contains(export.String(), `"mailed"`) {
			t.Errorf("her export lacks the stocktake:\n%s", &export)
		}
		must.Do(t, o.Finish(ctx, o.root, 1))
		o.fails(errkind.ErrNotFound, errorOf(o.ByLink(ctx, code)))

		must.Get(o.admin.CheckInSeveral(ctx, o.root, []admin.KeyOnLoan{{Key: "a"}, {Key: "b"}}, 0, ""))
		must.Do(t, o.admin.Erase(ctx, o.root, ann, ""))
		if text := testenv.PDFText(t, must.Get(o.Print(ctx, o.root, 1))); strings.Contains(text, "Ann") {
			t.Errorf("she is erased, and still named:\n%s", text)
		}
	})
}
