package gateway

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

const (
	// lockdownsKey is by the name that the door group had when the act was made,
	// which is empty for the site. The act itself says which group it is for.
	lockdownsKey stateKey[localAct] = "lockdown/"

	// maxClockSkew is how far a trusted clock may be from the server's.
	maxClockSkew = 5 * time.Second
)

// localAct is a lockdown that was started or lifted on the gateway itself. It
// overrules the server's record for the same door group until that changes.
type localAct struct {
	// Group is zero for the whole site.
	Group  report.Binding `json:"group,omitzero"`
	Active bool           `json:"active,omitempty"`
	// Time is zero if the clock was not trusted.
	Time time.Time `json:"time,omitzero"`
	// Over is the server's record that this act came after.
	Over serverAct `json:"over"`
}

type serverAct struct {
	Active bool  `json:"active,omitempty"`
	Time   int64 `json:"time,omitempty"` // in microseconds since 1970
}

// serverLockdown returns the server's record for a door group. A group that the
// policy lacks stands for the whole site, since doubt means no.
func (t *turn) serverLockdown(group report.Binding) (record decision.Lockdown, act serverAct, known bool) {
	base := t.base()
	g, known := base.Group(decision.KindDoorGroup, decision.GroupID(group.Record()))
	record, ok := base.Lockdown(g.ID)
	if record.DoorGroup = g.ID; ok {
		act = serverAct{Active: record.Active, Time: record.Time.UnixMicro()}
	}
	return record, act, known || group.Name == ""
}

func (t *turn) lockdownInput(l config.Lockdown, active bool) {
	if active {
		group := t.inputGroup(l)
		t.setLockdown(group, true, reason.New("lockdown_started_by_input", scopeArg(group), reason.Text("input", l.Input.String())))
	}
}

// liftInput acts only on a change of the input that it has observed: a switch that was
// left on must not lift a later lockdown when its device reconnects.
func (t *turn) liftInput(l config.Lockdown, active bool) {
	if before, known := t.inputs[l.Lift]; active && known && !before {
		group := t.inputGroup(l)
		t.setLockdown(group, false, reason.New("lockdown_lifted_by_input", scopeArg(group), reason.Text("input", l.Lift.String())))
	}
}

func (t *turn) setLockdown(group report.Binding, active bool, why *reason.Message) {
	_, over, _ := t.serverLockdown(group)
	act := localAct{Group: group, Active: active, Over: over}
	if t.now.Trusted {
		act.Time = t.now.Wall
	}
	t.replaceAct(act)
	t.recordLockdown(group, active, why)
	t.enforce()
}

func (t *turn) recordLockdown(group report.Binding, active bool, why *reason.Message) {
	e := event.Event{Type: event.LockdownLifted, Subject: fmt.Sprintf("lockdown:%d", group.Record()), Code: "local", Message: why}
	if active {
		e.Type, e.Alarm = event.LockdownStarted, true
	}
	t.record(e)
}

// scopeArg names what a lockdown covers: a door group, or the whole gateway.
func scopeArg(group report.Binding) reason.Arg {
	if group.Name == "" {
		return reason.Nested("scope", reason.New("whole_gateway"))
	}
	return reason.Record("scope", decision.NumberRef(decision.KindDoorGroup, group.Record()), groupName(group))
}

// enforce makes the engine from the server's policy and the local acts, and has
// the state machines follow it.
func (t *turn) enforce() {
	acts := map[decision.GroupID]decision.Lockdown{}
	for _, key := range slices.Sorted(maps.Keys(t.lockdowns)) {
		record, known := t.reconcile(key)
		if _, stands := t.lockdowns[key]; stands && (known || record.Active) && !acts[record.DoorGroup].Active {
			acts[record.DoorGroup] = record
		}
	}
	t.engine = t.base()
	if len(acts) > 0 {
		engine, err := t.engine.Apply(decision.Change{Put: decision.Policy{Lockdowns: slices.Collect(maps.Values(acts))}})
		if err != nil {
			t.log.Error("a lockdown does not fit the policy, so every badge is refused", "error", err)
			engine = t.empty
		}
		t.engine = engine
	}
	t.tickMachines()
}

// reconcile orders a local act against the server's record, and returns that
// record as the act leaves it. The later one wins, and if the order is unclear,
// the one that locks down.
func (t *turn) reconcile(key string) (record decision.Lockdown, known bool) {
	act := t.lockdowns[key]
	group := act.Group
	record, latest, known := t.serverLockdown(group)
	if latest != act.Over {
		doubt := maxClockSkew
		if t.options.Beside != nil {
			doubt = 0
		}
		lead := record.Time.Sub(act.Time)
		// An act that lies in the future was dated by a clock that has since been set back.
		unclear := act.Time.IsZero() || act.Time.After(t.now.Wall.Add(maxClockSkew)) || lead.Abs() <= doubt
		if unclear && latest.Active || !unclear && lead > 0 || latest.Active == act.Active {
			t.dropAct(key)
			if act.Active && !latest.Active {
				t.recordLockdown(group, false, reason.New("lockdown_lifted_by_server", scopeArg(group)))
			}
			return record, known
		}
		if act.Over = latest; unclear && t.now.Trusted {
			// Whatever the server does next is then clearly later.
			act.Time = t.now.Wall.Add(-2 * doubt)
		}
		t.putAct(key, act)
		if act.Active {
			t.recordLockdown(group, true, reason.New("lockdown_stays", scopeArg(group)))
		} else {
			t.recordLockdown(group, false, reason.New("lockdown_stays_lifted", scopeArg(group)))
		}
	}
	record.Active = act.Active
	return record, known
}
