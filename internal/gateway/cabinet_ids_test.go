package gateway_test

import (
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
)

func (r *rig) renameCabinet(name, newName string) {
	r.t.Helper()
	_, err := r.admin.Apply(r.t.Context(), r.root, admin.RenameCabinet(name, newName))
	r.must(err)
}

func cabinetCalled(name string) string {
	return devices + strings.Replace(oneCabinet, "Safe", name, 1)
}

func TestARenamedCabinetKeepsItsLoanUnderEachOfItsNames(t *testing.T) {
	r := start(t, oneCabinet)
	r.moveKey("key.taken")
	r.setCut(true)
	r.renameCabinet("Safe", "Vault")
	r.renameCabinet("Vault", "Strongroom")
	r.moveKey("key.returned")
	r.moveKey("key.taken")

	r.restartOffline()
	r.setCut(false)
	r.awaitPolicy()
	r.reload(cabinetCalled("Strongroom"))
	r.moveKey("key.returned")
	r.moveKey("key.taken")

	r.configure(cabinetCalled("Vault"))
	r.restartOffline()
	r.moveKey("key.returned")
	r.stop()
	r.safe.Take(1)
	r.startGateway()
	if e := r.expect("key.missing"); e.Cabinet != "Safe" || !e.Alarm {
		t.Errorf("the event is %+v", e)
	}
}

func TestAFileThatIsAheadOfARenameFindsItsCabinet(t *testing.T) {
	r := start(t, oneCabinet)
	r.moveKey("key.taken")
	r.reload(cabinetCalled("Vault"))
	r.expect("key.unlisted")
	r.renameCabinet("Safe", "Vault")
	r.awaitPolicy()
	r.moveKey("key.returned")
}

func TestAProblemCallsACabinetByItsNameOfToday(t *testing.T) {
	r := start(t, oneCabinet)
	r.renameCabinet("Safe", "Vault")
	r.apply(decision.Policy{Keys: []decision.Key{{ID: "K-9", Cabinet: "Safe", Slot: 9}}})
	r.wantProblem(`cabinet "Vault": key`)
}
