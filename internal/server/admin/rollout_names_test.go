package admin

import (
	"testing"
	"time"

	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/replicate"
	"github.com/keyward-project/keyward/sync/report"
)

func TestARevokedGatewaysDoorIsTakenOverUnderAnyName(t *testing.T) {
	with := func(door report.Door) store.Gateway {
		return store.Gateway{Enrolled: time.Now(), Report: replicate.Report{Status: report.Status{BindsNames: true, Doors: []report.Door{door}}}}
	}
	revoked := with(report.Door{ID: 1, Name: "Gym"})
	if stillInService(revoked, []store.Gateway{with(report.Door{ID: 1, Name: "Hall"})}) {
		t.Error("the renamed door does not count as taken over")
	}
	if !stillInService(revoked, []store.Gateway{with(report.Door{ID: 2, Name: "Gym"})}) {
		t.Error("another door of its old name counts as taking it over")
	}
}
