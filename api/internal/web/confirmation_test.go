package web_test

import (
	"net/http"
	"testing"

	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/sync/report"
)

func frontOffice() report.Status {
	return report.Status{Cabinets: []report.Cabinet{{Name: "Front office"}}}
}

func TestTheBannerFollowsEachGatewayInABrowser(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	annex, office := storetest.Enroll(t, s.store, "annex"), storetest.Enroll(t, s.store, "office")
	annex.Confirm(t, report.Status{})
	office.Confirm(t, frontOffice())
	s.must(s.store.Revoke(t.Context(), "test", "office"))
	c := s.as(root)
	c.post("/places/lockdown", "where", "site", "exempt", "2").shows(`Gateway "office" is revoked`).hides("is locked down")

	b := s.browseAs(alan)
	b.sees("Lockdown ordered, not yet confirmed: the whole site", "Exempt: Science", "office: revoked")
	annex.Confirm(t, report.Status{})
	b.sees("annex: confirmed", "not yet confirmed")
	b.look("lockdown-unconfirmed")
	c.get("/settings/gateways").shows("Retire")
	c.post("/settings/gateway/retire", "name", "office").shows("is retired")
	b.sees("The whole site is locked down")

	c.post("/places/lift", "where", "site").hides("lifted")
	b.sees("Lift ordered, not yet confirmed")
	c.get("/overview").hides("Lockdown started", "Lockdown lifted")
	annex.Confirm(t, report.Status{})
	b.seesNo("not yet confirmed")
}

func TestASecondLockdownAndALiftUnderAnotherSayWhatStays(t *testing.T) {
	t.Parallel()
	c := newSchool(t).as(alan)
	c.post("/places/lockdown", "where", "site", "exempt", "2").shows("Exempt: Science.")
	c.get("/places/lockdown").shows("Replace the exempt groups", "The whole site: Science.")
	c.post("/places/lockdown", "where", "site").shows("Exempt: Science.")
	c.post("/places/lockdown", "where", "site", "exempt", "3").fails(http.StatusConflict, "already ordered")
	c.post("/places/lockdown", "where", "site", "replace_exempt", "on").hides("Exempt:")
	c.post("/places/lift", "where", "2").shows("Labs stays under the lockdown of the whole site").hides("lifted")
}

func TestABlockAndADisabledPersonAreNotConfirmedUntilTheGatewaySaysSo(t *testing.T) {
	t.Parallel()
	s := newSchool(t)
	office, c := storetest.Enroll(t, s.store, "office"), s.as(alan)
	office.Confirm(t, frontOffice())
	c.post("/people/blocks", "badge", "uid:BA839D01").shows("on its way").hides("is blocked")
	c.post("/people/1/edit", "name", "Ada Teacher", "disabled", "on").shows("Saved")
	c.get("/people/1").shows("Block not confirmed", "Disabled, not confirmed", "Not every gateway")
	c.get("/people?q=ada").shows("1 blocked Not confirmed", "Disabled, not confirmed")
	c.get("/people/blocks").shows("Not confirmed", "Not every gateway")
	c.get("/people/2").hides("confirmed")

	office.Confirm(t, frontOffice())
	for _, path := range []string{"/people/1", "/people", "/people/blocks"} {
		c.get(path).hides("confirmed")
	}
	c.post("/people/blocks/lift", "badge", "uid:BA839D01").hides("is lifted")
	c.get("/people/1").shows("Unblocking not confirmed")
}
