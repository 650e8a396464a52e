package analysis

import (
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
)

// ruleEdit replaces some rules about one object with others.
type ruleEdit struct{ remove, add []decision.Rule }

func (e ruleEdit) object() object { return objectOf(e.remove[0]) }

// variant is a model after some edits of its rules. Compiling the whole policy
// for each edit would cost the square of its size, so a variant has no engine:
// it makes an [excerpt] for each question.
type variant struct {
	*model
	// edited overrides the model's rulesOn.
	edited map[object][]decision.Rule
}

func (m *model) newVariant() variant { return variant{m, map[object][]decision.Rule{}} }

func (v variant) rulesAbout(o object) []decision.Rule {
	if rules, ok := v.edited[o]; ok {
		return rules
	}
	return v.rulesOn[o]
}

func (v variant) apply(edit ruleEdit) {
	kept := filtered(v.rulesAbout(edit.object()), func(r decision.Rule) bool { return !slices.Contains(edit.remove, r) })
	v.edited[edit.object()] = append(kept, edit.add...)
}

// changesAnswers reports whether an edit would change what any of the cohorts
// may have at any time.
func (v variant) changesAnswers(ctx context.Context, edit ruleEdit, cohorts []*cohort) (bool, error) {
	places := v.places[edit.object()]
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
		for _, at := range x.momentsFor(person) {
			before.read(x.before, person.ID, at)
			after.read(x.after, person.ID, at)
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
	// people holds one cohort of each [class].
	people     []decision.Person
	classifier *classifier
	timeline   *timeline
	// schedules are those that matter here, and undated holds a moment of each
	// combination of them.
	schedules []decision.ScheduleID
	undated   []decision.Moment
}

// momentsFor returns the moments at which a person can get different answers.
func (x excerpt) momentsFor(p decision.Person) (moments []decision.Moment) {
	edges := x.classifier.appendEdges(nil, p)
	if len(edges) == 0 {
		return x.undated
	}
	for _, stretch := range x.timeline.stretches(edges) {
		moments = append(moments, distinctMoments(stretch, x.schedules, x.before)...)
	}
	return moments
}

// excerpt needs at least one place, and all in one tree. The edit may be zero.
func (v variant) excerpt(edit ruleEdit, cohorts []*cohort, places []*place) (x excerpt, err error) {
	var policy decision.Policy
	tree, targetGroups := places[0].tree, v.newGroupList(places[0].tree)
	var rules []decision.Rule
	for _, p := range places {
		p.addTo(&policy)
		rules = append(rules, v.rulesAbout(p.object)...)
		targetGroups.addWithAncestors(p.groups)
	}
	if policy.DoorGroups = targetGroups.list; tree == decision.KindKeyGroup {
		policy.DoorGroups, policy.KeyGroups = nil, targetGroups.list
	}
	for _, group := range targetGroups.list {
		rules = append(rules, v.rulesAbout(groupObject(tree, group.ID))...)
	}

	x.classifier, x.timeline = newClassifier(v.engine, slices.Concat(rules, edit.add), v.timeline.now), v.timeline
	groups, classes, individuals := v.newGroupList(decision.KindGroup), map[class]bool{}, map[decision.PersonID]bool{}
	for _, c := range cohorts {
		if class := x.classifier.classOf(c.person); !classes[class] {
			classes[class], individuals[c.person.ID], x.people = true, true, append(x.people, c.person)
			groups.addWithAncestors(c.person.AllGroups())
		}
	}
	applies := func(r decision.Rule) bool { return individuals[r.Person] || groups.has[r.Group] }
	policy.People, policy.Groups, policy.Rules = x.people, groups.list, filtered(rules, applies)
	x.schedules = schedulesOf(slices.Concat(policy.Rules, edit.add))
	x.undated = distinctMoments(v.timeline.moments(nil), x.schedules, v.engine)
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
			group.LookedAfterBy = 0 // the excerpt may lack that group, and has no key out of service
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
