package gateway

import (
	"cmp"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/reader"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

const namesKey stateKey[names] = "names"

// names ties the names in the configuration to the policy's records.
type names struct {
	Bindings []report.Binding `json:"bindings,omitempty"`
	// Resolved says that they have met a policy.
	Resolved bool `json:"resolved,omitempty"`
	// Unrelated says that the server's next policy may not descend from the one
	// that they last met, because the gateway has kept that or lost it.
	Unrelated bool `json:"unrelated,omitempty"`
	// Pinned is the stamp of the server's hardware that they started from, if that runs.
	Pinned string `json:"pinned,omitempty"`
	// Doubted is the stamp of hardware whose ids are from before a restore of the server.
	Doubted string `json:"doubted,omitempty"`

	// index finds a binding by its entry, setting and name.
	index map[nameKey]int
}

type nameKey struct{ entry, setting, name string }

func doorEntry(d *config.Door) string        { return d.Entry() }
func cabinetEntry(c *config.Cabinet) string  { return c.Entry() }
func lockdownEntry(l config.Lockdown) string { return l.Entry() }

// bindNames brings the bindings and the local lockdowns up to date with the
// configuration and the policy. replaced is the policy before this one if the
// server has just sent it, and otherwise nil.
func (t *turn) bindNames(replaced *decision.Engine) {
	was, link := t.names, t.client.Health()
	starting := was.index == nil
	restored := was.Unrelated && !link.Keeping && (replaced != nil || starting)
	follow := func(bindings []report.Binding) []report.Binding {
		switch {
		case t.policy == nil:
			return bindings
		case restored:
			return binding.Restore(bindings, t.policy)
		}
		return binding.Follow(bindings, cmp.Or(replaced, t.policy), t.policy)
	}
	configured := t.wiring.Hardware().Names()
	carried := binding.Carry(was.Bindings, configured)
	start, pinned := t.pinNames(carried, configured)
	is := names{
		Bindings: follow(start), index: map[nameKey]int{}, Pinned: pinned, Doubted: was.Doubted,
		Resolved: was.Resolved || t.policy != nil, Unrelated: link.Keeping || t.policy == nil || was.Unrelated && !restored,
	}
	if restored {
		is.Doubted = t.source.taken.Stamp
	}
	for i, b := range is.Bindings {
		is.index[nameKey{b.Entry, b.Setting, b.Name}] = i
		if replaced != nil || link.Connected {
			is.Bindings[i].Former = 0
		}
		if was.Resolved && b.Record() != 0 && b.ID != cmp.Or(carried[i].Record(), carried[i].Former) {
			t.recordBinding(b)
		}
	}
	t.names = is
	if is.Resolved != was.Resolved || is.Unrelated != was.Unrelated || is.Pinned != was.Pinned || !slices.Equal(is.Bindings, was.Bindings) {
		namesKey.put(t, "", is)
	}
	t.bindDoors()
	t.bindLockdowns(follow)
}

// pinNames returns the bindings to go on from, and their [names.Pinned]. Hardware that is
// new from the server says which record each name meant when it was set.
func (t *turn) pinNames(carried, configured []report.Binding) (bindings []report.Binding, pinned string) {
	switch taken := t.source.taken; {
	case !t.source.runsTaken():
		return carried, ""
	case taken.Stamp == t.names.Pinned:
		return carried, taken.Stamp
	case taken.Stamp == t.names.Doubted && t.policy != nil:
		return binding.Restore(binding.Pin(configured, taken.Bindings), t.policy), taken.Stamp
	default:
		return binding.Pin(configured, taken.Bindings), taken.Stamp
	}
}

func (t *turn) recordBinding(b report.Binding) {
	ref := decision.NumberRef(b.Kind, b.ID)
	e := event.Event{
		Type: event.NameBound, Code: b.Setting, Subject: string(ref.Kind) + ":" + ref.ID,
		Message: reason.New("name_bound", reason.Text("name", b.Name), reason.Text("setting", b.Setting),
			reason.Text("entry", b.Entry), reason.Record("record", ref, b.Current)),
	}
	if b.Kind == decision.KindDoor {
		e.Door, e.DoorID = b.Current, decision.DoorID(b.ID)
	}
	t.record(e)
}

func (t *turn) bindDoors() {
	for _, d := range t.wiring.doors {
		entry := doorEntry(d)
		records := reader.Records{
			Door:           t.doorID(d.Name),
			UnlockSchedule: decision.ScheduleID(t.names.find(entry, binding.UnlockSchedule, d.UnlockSchedule).Record()),
		}
		for _, group := range d.KeysStay {
			records.KeysStay = append(records.KeysStay, decision.GroupID(t.names.find(entry, binding.KeysStay, group).Record()))
		}
		t.doors.Bind(d.Name, records)
	}
}

// find returns the binding of a name, which is zero if the entry has no such name.
func (n names) find(entry, setting, name string) report.Binding {
	if i, ok := n.index[nameKey{entry, setting, name}]; ok {
		return n.Bindings[i]
	}
	return report.Binding{}
}

// doorBinding, like the methods below, takes a door's name in the configuration.
func (t *turn) doorBinding(name string) report.Binding {
	if d, ok := t.wiring.doors[name]; ok {
		return t.names.find(doorEntry(d), binding.DoorName, name)
	}
	return report.Binding{}
}

func (t *turn) doorID(name string) decision.DoorID {
	return decision.DoorID(t.doorBinding(name).Record())
}

// doorName returns what the policy calls a door, or else the configuration.
func (t *turn) doorName(name string) string {
	if b := t.doorBinding(name); b.Record() != 0 {
		return b.Current
	}
	return name
}

// commandedDoor returns the configuration's name for the door that a command
// means. A server of the first release sends no id.
func (t *turn) commandedDoor(c report.Command) (name string, found bool) {
	for _, d := range t.wiring.Doors {
		if id := t.doorID(d.Name); id != 0 && (id == c.DoorID || c.DoorID == 0 && t.doorName(d.Name) == c.Door) {
			return d.Name, true
		}
	}
	return "", false
}

// unboundNames lists the names in the configuration that stand for no record.
func (t *turn) unboundNames() []*reason.Message {
	var problems []*reason.Message
	for _, b := range t.names.Bindings {
		if b.Record() != 0 {
			continue
		}
		record := reason.Record("record", decision.NumberRef(b.Kind, b.Record()), b.Name)
		problem := reason.New("problem_unknown_"+b.Setting, record)
		if _, named := t.policy.DoorNamed(b.Name); b.ID != 0 {
			problem = reason.New("problem_deleted_"+b.Setting, record)
		} else if named && b.Kind == decision.KindDoor {
			problem = reason.New("problem_door_twice", record)
		}
		if !slices.ContainsFunc(problems, func(p *reason.Message) bool { return p.String() == problem.String() }) {
			problems = append(problems, problem)
		}
	}
	return problems
}
