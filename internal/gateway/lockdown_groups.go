package gateway

import (
	"cmp"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/config"
	"github.com/keyward-project/keyward/internal/policy/binding"
	"github.com/keyward-project/keyward/sync/report"
)

// inputGroup returns the door group of a lockdown input, which is zero for the site.
func (t *turn) inputGroup(l config.Lockdown) report.Binding {
	group := t.names.find(lockdownEntry(l), binding.DoorGroup, l.DoorGroup)
	group.Former = 0 // a lockdown stays on the group that it began on
	return group
}

// findDoorGroup returns the group that a command names: the policy's of that
// name, or else one that had the name in a local act or in the configuration.
// For a lift, a lockdown whose group is gone comes first, as it has no other name.
func (t *turn) findDoorGroup(name string, starting bool) (report.Binding, bool) {
	if name == "" {
		return report.Binding{}, true
	}
	var candidates []report.Binding
	if group := t.groupNamed(name); group.ID != 0 {
		candidates = append(candidates, group)
	}
	for _, key := range slices.Sorted(maps.Keys(t.lockdowns)) {
		if act := t.lockdowns[key]; act.Active && act.Group.Record() == 0 && !starting {
			candidates = slices.Insert(candidates, 0, act.Group)
		} else {
			candidates = append(candidates, act.Group)
		}
	}
	for _, l := range t.wiring.Lockdowns {
		if group := t.inputGroup(l); group.Record() != 0 {
			candidates = append(candidates, group)
		}
	}
	for _, group := range candidates {
		if group.Name == name || group.Current == name {
			return group, true
		}
	}
	return report.Binding{}, false
}

func (t *turn) groupNamed(name string) report.Binding {
	return binding.Follow([]report.Binding{{Kind: decision.KindDoorGroup, Name: name}}, t.base(), t.base())[0]
}

func groupName(group report.Binding) string { return cmp.Or(group.Current, group.Name) }

// bindLockdowns has each local act follow its door group into the policy.
func (t *turn) bindLockdowns(follow func([]report.Binding) []report.Binding) {
	for key, was := range t.lockdowns {
		if key == "" {
			continue
		}
		act := was
		if act.Group.Name == "" { // the first release stored only the name
			act.Group = t.groupNamed(key)
		}
		before := act.Group.Record()
		if act.Group = follow([]report.Binding{act.Group})[0]; act.Group.Record() != before {
			if !act.Active {
				t.dropAct(key)
				continue
			}
			// What the server did earlier, for another group or the site, lifts nothing.
			_, act.Over, _ = t.serverLockdown(act.Group)
		}
		if act != was {
			t.putAct(key, act)
		}
	}
}

// replaceAct stores an act in place of any other for its door group.
func (t *turn) replaceAct(act localAct) {
	for key, old := range t.lockdowns {
		if old.Group.ID == act.Group.ID && (act.Group.ID != 0 || old.Group.Name == act.Group.Name) {
			t.dropAct(key)
		}
	}
	key := groupName(act.Group)
	for _, taken := t.lockdowns[key]; taken; _, taken = t.lockdowns[key] {
		key += "+" // another group had this name
	}
	t.putAct(key, act)
}

func (t *turn) putAct(key string, act localAct) {
	t.lockdowns[key] = act
	lockdownsKey.put(t, key, act)
}

func (t *turn) dropAct(key string) {
	delete(t.lockdowns, key)
	lockdownsKey.remove(t, key)
}

func (t *turn) localLockdownProblems() []*reason.Message {
	var problems []*reason.Message
	for _, act := range t.lockdowns {
		switch {
		case !act.Active:
		case groupName(act.Group) == "":
			problems = append(problems, reason.New("problem_gateway_locked_down"))
		case act.Group.Record() == 0:
			problems = append(problems, reason.New("problem_unknown_group_locked_down", scopeArg(act.Group)))
		default:
			problems = append(problems, reason.New("problem_group_locked_down", scopeArg(act.Group)))
		}
	}
	slices.SortFunc(problems, func(a, b *reason.Message) int { return cmp.Compare(a.String(), b.String()) })
	return problems
}
