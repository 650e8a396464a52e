package admin_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/internal/server/store/storetest"
	"github.com/keyward-project/keyward/internal/testenv/must"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/replicate"
)

const labHardware = `
devices: [{name: io, driver: modbus-relay, port: /dev/ttyUSB0, address: 1, outputs: 4, inputs: 4}]
doors: [{name: Lab, lock: io/1}]
fire: [{input: io/1, doors: [Lab]}]
`

// hardwareSite has the gateway "hall", and the doors Lab (1) and Store (2).
type hardwareSite struct {
	*admin.Service
	t    *testing.T
	db   *store.Store
	root authz.Principal
}

func newHardwareSite(t *testing.T, database store.Options) hardwareSite {
	db := storetest.Open(t, database)
	accounts := must.Get(account.Open(t.Context(), db, account.Options{}))
	storetest.Enroll(t, db, "hall")
	s := hardwareSite{admin.New(db, accounts, nil), t, db, accounts.Console()}
	s.nameDoors("Lab", "Store")
	return s
}

func (s hardwareSite) nameDoors(names ...string) {
	var doors []decision.Door
	for i, name := range names {
		doors = append(doors, decision.Door{ID: decision.DoorID(i + 1), Name: name})
	}
	storetest.Put(s.t, s.db, decision.Policy{Doors: doors})
}

func (s hardwareSite) set(text string, seen etag.Tag) (admin.Hardware, error) {
	return s.SetHardware(s.t.Context(), s.root, "hall", must.Get(config.ParseHardware("test", []byte(text))), seen)
}

func (s hardwareSite) get() admin.Hardware {
	return must.Get(s.Hardware(s.t.Context(), s.root, "hall"))
}

// wantDoor checks which record the gateway is told that its first door is.
func (s hardwareSite) wantDoor(id int64, name string) {
	s.t.Helper()
	offer, h := must.Get(s.db.HardwareOffer(s.t.Context(), "hall")), s.get()
	if got := offer.Bindings[0].Record(); got != id || h.Set.Doors[0].Name != name || h.Set.Fire[0].Doors[0] != name {
		s.t.Errorf("the door is %d, want %d as %s, in\n%s", got, id, name, h.Set.YAML())
	}
}

func TestNamesInHardwareKeepTheirRecords(t *testing.T) {
	storetest.Each(t, func(t *testing.T, database store.Options) {
		s := newHardwareSite(t, database)
		before := must.Get(s.set(labHardware, ""))
		s.nameDoors("Chemistry", "Store")
		s.wantDoor(1, "Chemistry")
		if _, err := s.set(labHardware, before.Version); !errors.Is(err, etag.ErrStale) {
			t.Errorf("a form from before the rename gave %v", err)
		}
		must.Get(s.set(labHardware+"flood_limit: 3", ""))
		s.wantDoor(1, "Chemistry")

		s.nameDoors("Chemistry", "Lab")
		if _, err := s.set(labHardware, ""); !errors.Is(err, errkind.ErrConflict) || !strings.Contains(err.Error(), `renamed "Chemistry"`) {
			t.Errorf("a file with a name that has moved gave %v", err)
		}
		must.Get(s.set(labHardware, s.get().Version))
		s.wantDoor(2, "Lab")
		must.Get(s.RollBackHardware(t.Context(), s.root, "hall", 1, ""))
		s.wantDoor(1, "Chemistry")

		// The name of a deleted door does not pass to an older one.
		must.Do(t, s.db.Edit(t.Context(), "", func(*decision.Engine, func(decision.Kind) int64) (decision.Change, error) {
			return decision.Change{Delete: []decision.Ref{decision.NumberRef(decision.KindDoor, decision.DoorID(1))}}, nil
		}))
		must.Get(s.RollBackHardware(t.Context(), s.root, "hall", 1, ""))
		s.wantDoor(0, "Lab")
	})
}

func TestANameKeepsTheRecordThatItsGatewayFoundLater(t *testing.T) {
	s := newHardwareSite(t, store.Options{Dir: t.TempDir()})
	must.Get(s.set(strings.ReplaceAll(labHardware, "Lab", "Cellar"), ""))
	s.nameDoors("Lab", "Store", "Cellar")
	offer := must.Get(s.db.HardwareOffer(t.Context(), "hall"))
	offer.Bindings[0].ID = 3
	must.Do(t, s.db.SaveHardwareState(t.Context(), "hall", replicate.HardwareState{Stamp: offer.Stamp, Bindings: offer.Bindings}))
	s.nameDoors("Lab", "Cellar", "Vault")
	s.wantDoor(3, "Vault")

	// What the old gateway said does not count for the one that replaces it.
	storetest.Enroll(t, s.db, "hall")
	if h := s.get(); h.State != admin.HardwarePending {
		t.Errorf("the hardware is %s", h.State)
	}
}

func TestAChangeOfHardwareIsAuditedByWhatDiffers(t *testing.T) {
	s := newHardwareSite(t, store.Options{Dir: t.TempDir()})
	first := must.Get(s.set(labHardware, s.get().Version))
	must.Get(s.set(strings.Replace(labHardware, "lock: io/1", "lock: io/2", 1), first.Version))
	if _, err := s.set(labHardware+"flood_limit: 3", first.Version); !errors.Is(err, etag.ErrStale) {
		t.Errorf("the second of two edits gave %v", err)
	}
	entries := storetest.History(t, s.db, store.Filter{Types: []event.Type{event.HardwareChanged}})
	if len(entries) != 2 || entries[1].By != s.root.By() ||
		entries[1].Before != `{"door \"Lab\"":"{name: Lab, lock: io/1}"}` || entries[1].After != `{"door \"Lab\"":"{name: Lab, lock: io/2}"}` {
		t.Errorf("the entries are %+v", entries)
	}
}

func TestOnlyRootHasHardwareAtFirst(t *testing.T) {
	s := newHardwareSite(t, store.Options{Dir: t.TempDir()})
	everything := authz.Scope{Everything: true}
	roles := must.Get(authz.NewCatalogue([]authz.Role{
		{Name: "caretaker", Inherits: []string{authz.Admin}, Permissions: []authz.Permission{{Function: authz.Gateways, Operation: authz.Change, Scope: everything}}},
		{Name: "installer", Permissions: []authz.Permission{{Function: authz.Hardware, Operation: authz.Change, Scope: everything}}},
	}))
	for role, want := range map[string]error{"caretaker": errkind.ErrForbidden, "installer": nil} {
		s.root = roles.Activate(authz.Identity{Name: role}, []string{role})
		if _, err := s.set(labHardware, ""); !errors.Is(err, want) {
			t.Errorf("the %s got %v", role, err)
		}
	}
	department := authz.Permission{Function: authz.Hardware, Operation: authz.Change, Scope: authz.Scope{DoorGroups: []decision.GroupID{1}}}
	if _, err := authz.NewCatalogue([]authz.Role{{Name: "science", Permissions: []authz.Permission{department}}}); err == nil {
		t.Error("a department may have hardware")
	}
}
