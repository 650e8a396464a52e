package gateway_test

import (
	"testing"

	"github.com/keyward-project/keyward/internal/device/sim"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/testenv"
	"github.com/keyward-project/keyward/sync/event"
)

func TestAPhoneHearsThatTheDoorsLockHasFailed(t *testing.T) {
	r := start(t, "  doors: [{name: Hall, reader: hall, lock: hall/1, phone: true}]\n")
	who := r.signedIn(1, authz.User)
	r.awaitOffers(who, "Hall")
	r.hall.OnUnlock(func(sim.Unlock) { r.hall.Attach(func([]byte) {}) })
	request, err := r.admin.OpenDoor(t.Context(), who, 1, admin.Attempt{})
	r.must(err)
	testenv.Eventually(t, "the phone to hear of the failure", func() bool {
		shown, err := r.admin.Progress(t.Context(), who, request.ID)
		return err == nil && shown.Latest.Type == event.LockFailed
	})
}
