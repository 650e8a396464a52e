package analysis

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// ruleEdit replaces some rules about one door group or key group with others.
type ruleEdit struct{ remove, add []decision.Rule }

func (e ruleEdit) targetGroup() targetGroup { return targetGroupOf(e.remove[0]) }

// variant is a model after some edits of its rules. Compiling the whole policy
// for each edit would cost the square of its size, so a variant has no engine:
// it makes an [excerpt] for each question.
type variant struct {
	*model
	// edited overrides the model's rulesOn.
	edited map[targetGroup][]decision.Rule
}

func (m *model) newVariant() variant { return variant{m, map[targetGroup][]decision.Rule{}} }

func (v variant) rulesAbout(group targetGroup) []decision.Rule {
	if rules, ok := v.edited[group]; ok {
		return rules
	}
	return v.rulesOn[group]
}

func (v variant) apply(edit ruleEdit) {
	kept := filtered(v.rulesAbout(edit.targetGroup()), func(r decision.Rule) bool { return !slices.Contains(edit.remove, r) })
	v.edited[edit.targetGroup()] = append(kept, edit.add...)
}

// changesAnswers reports whether an edit would change what any of the cohorts
// may have at any time.
func (v variant) changesAnswers(ctx context.Context, edit ruleEdit, cohorts []*cohort) (bool, error) {
	places := v.places[edit.targetGroup()]
	// Most rules matter already to the first cohort at the first place.
	if changes, err := v.changesAnswersAt(ctx, edit, cohorts[:1], places[:1]); changes || err != nil {
		return changes, err
	}
	return v.changesAnswersAt(ctx, edit, cohorts, places)
}

func (v variant) changesAnswersAt(ctx context.Context, edit ruleEdit, cohorts []*cohort, places []*place) (bool, error) {
	x, err := v.excerpt(edit, cohorts, places)
	if err != nil {
		return false, err
	}
	var before, after rights
	for _, person := range x.people {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		for _, at := range x.moments {
			before.read(x.before, person, at)
			after.read(x.after, person, at)
			if !slices.Equal(before.doors, after.doors) || !slices.Equal(before.keys, after.keys) {
				return true, nil
			}
		}
	}
	return false, nil
}

// excerpt is the part of a variant that decides some places for some cohorts,
// before and after an edit.
type excerpt struct {
	before, after *decision.Engine
	// people holds one cohort of each [class], and moments one of each
	// combination of the schedules that matter here.
	people  []decision.PersonID
	moments []decision.Moment
}

// excerpt needs at least one place, and all in one tree. The edit may be zero.
func (v variant) excerpt(edit ruleEdit, cohorts []*cohort, places []*place) (x excerpt, err error) {
	var policy decision.Policy
	tree, targetGroups := places[0].tree, v.newGroupList(places[0].tree)
	for _, p := range places {
		p.addTo(&policy)
		targetGroups.addWithAncestors(p.groups)
	}
	if policy.DoorGroups = targetGroups.list; tree == decision.KindKeyGroup {
		policy.DoorGroups, policy.KeyGroups = nil, targetGroups.list
	}
	var rules []decision.Rule
	for _, group := range targetGroups.list {
		rules = append(rules, v.rulesAbout(targetGroup{tree, group.ID})...)
	}

	classifier, groups := newClassifier(v.engine, slices.Concat(rules, edit.add)), v.newGroupList(decision.KindGroup)
	classes := map[class]bool{}
	for _, c := range cohorts {
		if class := classifier.classOf(c.person, c.groups); !classes[class] {
			classes[class], x.people = true, append(x.people, c.person)
			policy.People = append(policy.People, decision.Person{ID: c.person, Groups: c.groups})
			groups.addWithAncestors(c.groups)
		}
	}
	policy.Groups = groups.list
	slices.Sort(x.people)
	applies := func(r decision.Rule) bool {
		_, personal := slices.BinarySearch(x.people, r.Person)
		return personal || groups.has[r.Group]
	}
	policy.Rules = filtered(rules, applies)
	x.moments = distinctMoments(v.moments, schedulesOf(slices.Concat(policy.Rules, edit.add)), v.engine)
	if x.before, err = v.blank.Apply(decision.Change{Put: policy}); err != nil {
		return excerpt{}, err
	}
	x.after, err = x.before.Apply(decision.Change{
		Put:    decision.Policy{Rules: filtered(edit.add, applies)},
		Delete: mapped(edit.remove, ruleRef),
	})
	return x, err
}

func ruleRef(rule decision.Rule) decision.Ref { return decision.NumberRef(decision.KindRule, rule.ID) }

// groupList collects groups of one tree, each once.
type groupList struct {
	from *decision.Engine
	tree decision.Kind
	list []decision.Group
	has  map[decision.GroupID]bool
}

func (m *model) newGroupList(tree decision.Kind) *groupList {
	return &groupList{from: m.engine, tree: tree, has: map[decision.GroupID]bool{}}
}

func (l *groupList) addWithAncestors(ids []decision.GroupID) {
	for _, id := range ids {
		for id != 0 && !l.has[id] {
			group, _ := l.from.Group(l.tree, id)
			l.has[id], l.list, id = true, append(l.list, group), group.Parent
		}
	}
}

// rights is what one person may have at one moment, in order of id.
type rights struct {
	doors []decision.DoorID
	keys  []decision.KeyID
}

// read reuses the memory of the lists.
func (r *rights) read(e *decision.Engine, person decision.PersonID, at decision.Moment) {
	r.doors, r.keys = e.AppendDoors(r.doors[:0], person, at), e.AppendKeys(r.keys[:0], person, at)
}
