package source

import (
	"bytes"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestARenamedSourceKeepsItsPeople(t *testing.T) {
	s := newSite(t)
	s.sheet(row("1", "Ann", 0))
	s.run(directoryOf(nil, row("1", "Bo", 0)))
	must.Do(t, s.Rename(t.Context(), s.root, "pupils", "Pupils 2030"))
	must.Do(t, s.Rename(t.Context(), s.root, "staff", "Entra"))

	s.run(List{Source: "Pupils 2030", Kind: Sheet, People: []Person{row("1", "Ann Lee", 0)}})
	s.run(directoryOf(nil, row("1", "Bo Berg", 0)))
	s.sheet(row("1", "Cy", 0))
	s.want("Ann Lee", "Bo Berg", "Cy")

	for _, taken := range []string{"entra", "staff"} {
		wantError(t, s.Rename(t.Context(), s.root, "pupils", taken), errkind.ErrConflict, "goes by the name")
	}
	wantError(t, s.Rename(t.Context(), s.root, "pupils", "../x"), errkind.ErrInvalid, "starts with a letter")
	_, err := s.Run(t.Context(), s.root, List{Source: "Entra", Kind: Sheet}, Options{})
	wantError(t, err, errkind.ErrConflict, "of the kind ldap")
}

func TestADeletedSourceLeavesItsPeopleAndNoAlarm(t *testing.T) {
	s := newSite(t)
	s.stepSize = 1
	s.run(directoryOf(nil, row("1", "Ann", 1), row("2", "Bo", 2).disabled(true)))
	must.Do(t, s.Fail(t.Context(), s.root, "staff", LDAP, reason.OrText(nil, "no answer")))
	must.Do(t, s.Delete(t.Context(), s.root, "staff"))
	if keeper := must.Get(s.KeeperOf(t.Context(), s.root, 1)); keeper.Source != "" || s.openAlarms() != 0 || must.Get(s.InUse(t.Context())) {
		t.Errorf("got %+v and %d alarms", keeper, s.openAlarms())
	}
	s.sheet(row("a", "Ann", 1, "7A"), row("b", "Bo", 2).disabled(false))
	s.want("Bo #2 disabled", "Ann #1 [7A]")
}

func TestARestoredSourceCarriesOn(t *testing.T) {
	old, s := newSite(t), newSite(t)
	old.sheet(row("1", "Ann", 1, "7A"), row("2", "Bo", 2))
	var backup bytes.Buffer
	must.Get(old.store.Backup(t.Context(), &backup))
	must.Do(t, s.store.Restore(t.Context(), "test", must.Get(store.ReadBackup(&backup)), true))
	s.sheet(row("1", "Anne", 2, "8A"))
	s.want("Anne #2 [8A]", "Bo disabled")
}

func TestWhatASourceHoldsIsExportedAndErased(t *testing.T) {
	s := newSite(t)
	jo := s.addByHand("Jo Secret", "", 0)
	ann := row("id-secret", "Ann Secret", 0).at("secret@example.org").with(func(p *Person) { p.PIN, p.Document = new("1234"), []byte("{}") })
	s.run(directoryOf(nil, ann, row("other-secret", "Jo Secret", 0)))
	id := s.person("Ann Secret").ID
	var export strings.Builder
	must.Do(t, s.admin.ExportPerson(t.Context(), s.root, &export, id))
	if text := export.String(); !strings.Contains(text, `"external_id": "id-secret"`) || strings.Contains(text, "pbkdf2") {
		t.Errorf("the export is %s", text)
	}

	s.run(directoryOf(nil, ann.with(func(p *Person) { p.Name = new(strings.Repeat("Secret", 50)) }), row("other-secret", "Jo Secret", 0)))
	must.Do(t, s.admin.Erase(t.Context(), s.root, id, ""))
	must.Do(t, s.admin.Erase(t.Context(), s.root, jo, ""))
	if dump := strings.ToLower(s.dump()); strings.Contains(dump, "secret@") || strings.Contains(dump, "-secret") || strings.Contains(dump, " secret") {
		t.Errorf("the database still holds them:\n%s", dump)
	}
}

func TestSourcesNeedPermissionsForTheWholeSite(t *testing.T) {
	s := newSite(t)
	s.sheet(row("1", "Ann", 0))
	ctx, user := t.Context(), s.as(authz.User)
	_, errRun := s.Run(ctx, user, sheetOf(), Options{DryRun: true})
	_, errUpdate := s.Update(ctx, user, "scim", SCIM, nil)
	_, errApprove := s.Approve(ctx, user, "pupils", Options{})
	_, errList := s.List(ctx, user)
	_, errGet := s.Get(ctx, user, "pupils")
	_, errWaiting := s.Waiting(ctx, user, "pupils", admin.Window{})
	for _, err := range []error{
		errRun, errUpdate, errApprove, errList, errGet, errWaiting, s.Reject(ctx, user, "pupils"),
		s.Rename(ctx, user, "pupils", "x"), s.Delete(ctx, user, "pupils"), s.Fail(ctx, user, "x", LDAP, nil),
	} {
		wantError(t, err, errkind.ErrForbidden, "whole site")
	}
}

func TestMetricsSayHowEachSourceFares(t *testing.T) {
	s := newSite(t)
	s.addByHand("Jo", "", 0)
	s.run(directoryOf(nil, row("1", "Ann", 0), row("2", "Jo", 0)))
	must.Do(t, s.Fail(t.Context(), s.root, "staff", LDAP, reason.OrText(nil, "no answer")))
	registry := prometheus.NewRegistry()
	registry.MustRegister(s.Collector())
	got := map[string]float64{}
	for _, family := range must.Get(registry.Gather()) {
		got[strings.TrimPrefix(family.GetName(), "keyward_server_source_")] = family.GetMetric()[0].GetGauge().GetValue()
	}
	if got["people"] != 1 || got["failing"] != 1 || got["waiting"] != 1 || got["last_run_timestamp_seconds"] == 0 {
		t.Errorf("got %v", got)
	}
}
