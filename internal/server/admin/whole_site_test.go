package admin_test

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
)

func TestADepartmentGetsNoAnswerAboutTheWholeSite(t *testing.T) {
	t.Parallel()
	ctx, d := t.Context(), newFrontDesk(t, storetest.Open(t, store.Options{Dir: t.TempDir()}))
	storetest.Put(t, d.Store, school())
	staff := authz.Scope{Groups: []decision.GroupID{1}}
	roles := must.Get(authz.NewCatalogue([]authz.Role{{Name: "office", Permissions: []authz.Permission{
		{Function: authz.People, Operation: authz.View, Scope: staff}, {Function: authz.People, Operation: authz.Create, Scope: staff},
	}}}))
	office := roles.Activate(authz.Identity{Person: bob}, []string{"office"})
	source := must.Get(transfer.ReadUpload(strings.NewReader("people: [{name: Dan, groups: [Staff]}]"), "new.yaml", transfer.Options{}))

	for what, err := range map[string]error{
		"the site's counts":       errorOf(d.SiteStats(ctx, office)),
		"a stranger's badge":      errorOf(d.BlockState(ctx, office, "uid:BB000001")),
		"an import's report":      errorOf(d.ImportAndReport(ctx, office, source)),
		"the report of a dry run": errorOf(d.PreviewImport(ctx, office, source)),
	} {
		if got := outcomeOf(err); got != forbidden {
			t.Errorf("%s: %s, want %s", what, got, forbidden)
		}
	}
	if state := must.Get(d.BlockState(ctx, office, annsBadge)); state.Owner != ann || state.Blocked {
		t.Errorf("the department's own badge is %+v", state)
	}
}
