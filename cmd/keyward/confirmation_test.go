package main

import (
	"testing"

	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/report"
)

func TestCommandsClaimOnlyWhatGatewaysHaveConfirmed(t *testing.T) {
	t.Parallel()
	d := newFrontDesk(t)
	db := must.Get((&app{ctx: t.Context(), configPath: d.config}).store())
	defer db.Close()
	hall, cabinet := storetest.Enroll(t, db, "hall"), report.Status{Cabinets: []report.Cabinet{{Name: "Office"}}}
	d.want(0, "The server has no lockdown", "lockdown", "status")
	d.want(0, "is offline, and will not know of this until it connects.\nLockdown ordered, not yet confirmed: the whole site. Exempt: Staff.\n",
		"lockdown", "start", "--exempt", "Staff")
	d.want(exitNo, `"gateways":[{"name":"hall","state":"offline"}]`, "lockdown", "status", "--json")
	hall.Confirm(t, cabinet)
	d.want(0, "Locked down: the whole site. Exempt: Staff.\n  Gateway \"hall\" has confirmed.\n", "lockdown", "status")

	d.want(exitNo, "already ordered", "lockdown", "start", "--exempt", "Fire wardens, east")
	d.want(exitNo, "has not confirmed yet.\nLockdown ordered, not yet confirmed: the whole site.\n", "lockdown", "start", "--replace-exempt", "--wait", "0s")
	d.want(0, "Sports stays under the lockdown of the whole site", "lockdown", "lift", "Sports")

	d.want(0, "never been blocked", "badge", "status", "uid:AA000001")
	d.want(exitNo, "Block ordered, not yet confirmed.", "badge", "block", "uid:AA000001", "--wait", "0s")
	hall.Confirm(t, cabinet)
	d.want(0, "has confirmed.\nBlocked. The badge belongs to Ann (1).", "badge", "status", "uid:AA000001", "--wait", "0s")

	d.want(0, "", "gateways", "revoke", "hall")
	d.want(0, "Gateway \"hall\" is revoked", "badge", "unblock", "uid:AA000001")
	d.want(0, "is retired", "gateways", "retire", "hall")
	d.want(0, "Unblocked.", "badge", "status", "uid:AA000001")
}
