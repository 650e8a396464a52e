package source

import (
	"context"
	"reflect"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/store"
)

// verb is what a run does with one of the source's ids.
type verb int

const (
	supply verb = iota
	drop
	// withdraw takes back what an earlier run left waiting.
	withdraw
)

// remarks are what merging has to say about a person or group.
type remarks struct{ faults, notes []*reason.Message }

func (r *remarks) fault(why *reason.Message) { r.faults = append(r.faults, why) }
func (r *remarks) note(why *reason.Message)  { r.notes = append(r.notes, why) }

// entry is a run's business with one person.
type entry struct {
	verb                     verb
	id, where, key, document string
	said                     statement
	readFaults               []*reason.Message
	// formerID is the id under which the link is stored, if that is another.
	formerID string
	// held says that the entry is stored but not applied, until the run is approved.
	held bool
	// endOnly says that the entry was refused, but for the end of the person's access.
	endOnly bool

	// Matching sets these for an id that has no person yet. With none of them, one is added.
	adopt      decision.PersonID
	question   *Question
	skip       bool
	matchNotes []*reason.Message
	// leaverWaits says that the question keeps an end of access from someone who is enabled.
	leaverWaits bool

	// Each merge sets these anew.
	person  decision.PersonID
	changes bool
	remarks
}

// editedPerson is a person whom a run has looked at.
type editedPerson struct {
	externalID     string
	before, after  decision.Person
	added, adopted bool
}

func (p *editedPerson) differs() bool { return !reflect.DeepEqual(p.before, p.after) }

func (p *editedPerson) action() Action {
	switch {
	case p.added || p.before.Disabled && !p.after.Disabled:
		return Joins
	case !p.before.Disabled && p.after.Disabled:
		return Leaves
	case p.adopted:
		return Adopted
	}
	return Changes
}

// outcome is what some steps do to the policy.
type outcome struct {
	// policy is the latest that the steps have read or made.
	policy    *decision.Engine
	people    map[decision.PersonID]*editedPerson
	order     []decision.PersonID
	newGroups []decision.Group
}

func newOutcome(policy *decision.Engine) *outcome {
	return &outcome{policy: policy, people: map[decision.PersonID]*editedPerson{}}
}

func (o *outcome) put(p *editedPerson) {
	earlier := o.people[p.after.ID]
	if earlier == nil {
		o.people[p.after.ID], o.order = p, append(o.order, p.after.ID)
		return
	}
	earlier.after, earlier.adopted = p.after, earlier.adopted || p.adopted
}

// add appends a later step.
func (o *outcome) add(step *outcome) {
	o.policy, o.newGroups = step.policy, append(o.newGroups, step.newGroups...)
	for _, id := range step.order {
		o.put(step.people[id])
	}
}

func (o *outcome) groupName(id decision.GroupID) string {
	if group, ok := o.policy.Group(decision.KindGroup, id); ok {
		return group.Name
	}
	if i := slices.IndexFunc(o.newGroups, func(g decision.Group) bool { return g.ID == id }); i >= 0 {
		return o.newGroups[i].Name
	}
	return ""
}

// step is some of a run's entries. Groups come before the people who are in them.
type step struct {
	groups []*groupEntry
	people []*entry
}

func (s step) size() int { return len(s.groups) + len(s.people) }

// split cuts a step after n entries.
func (s step) split(n int) (first, rest step) {
	groups := min(n, len(s.groups))
	people := min(n-groups, len(s.people))
	return step{s.groups[:groups], s.people[:people]}, step{s.groups[groups:], s.people[people:]}
}

// draft merges a step into one version of the policy. It writes nothing.
type draft struct {
	*run
	*outcome
	q    store.Querier
	next func(decision.Kind) int64

	// storedLinks and storedGroups are the rows as read. links and groupLinks are those to write.
	storedLinks, links       map[string]link
	storedGroups, groupLinks map[string]groupLink
	// holders has the badges that the draft has given or, with zero, taken away.
	holders map[decision.Badge]decision.PersonID
	// putGroups are added or renamed. groupNames has their names in lower case and,
	// once indexedGroups is set, those of the policy.
	putGroups     []decision.Group
	groupNames    map[string]decision.GroupID
	indexedGroups bool
}

func (r *run) newDraft(q store.Querier, policy *decision.Engine, next func(decision.Kind) int64) *draft {
	return &draft{
		run: r, outcome: newOutcome(policy), q: q, next: next,
		storedLinks: r.planned, links: map[string]link{}, storedGroups: r.knownGroups, groupLinks: map[string]groupLink{},
		holders: map[decision.Badge]decision.PersonID{}, groupNames: map[string]decision.GroupID{},
	}
}

// reread replaces the links that the run was planned on with those of now.
// Edits by hand change them without a run.
func (d *draft) reread(ctx context.Context, s step) error {
	var ids []string
	var adopted []decision.PersonID
	for _, e := range s.people {
		if ids = append(ids, e.id); e.adopt != 0 {
			adopted = append(adopted, e.adopt)
		}
	}
	links, err := readLinksByID(ctx, d.q, d.source.id, ids)
	if err != nil {
		return err
	}
	d.storedLinks = byID(links)
	for _, id := range ids {
		if now, planned := d.storedLinks[id], d.planned[id]; now.person != planned.person {
			return errOvertaken
		}
	}
	switch taken, err := readLinksOf(ctx, d.q, adopted); {
	case err != nil:
		return err
	case len(taken) > 0:
		return errOvertaken
	}
	return nil
}

func byID(links []link) map[string]link {
	found := make(map[string]link, len(links))
	for _, l := range links {
		found[l.id] = l
	}
	return found
}

func (d *draft) merge(ctx context.Context, s step) (decision.Change, error) {
	for _, g := range s.groups {
		d.mergeGroup(g)
	}
	for _, e := range s.people {
		if err := d.mergePerson(ctx, e); err != nil {
			return decision.Change{}, err
		}
	}
	change := decision.Change{Put: decision.Policy{Groups: d.putGroups}}
	for _, id := range d.order {
		if p := d.outcome.people[id]; p.differs() {
			change.Put.People = append(change.Put.People, p.after)
		}
	}
	return change, nil
}

func (d *draft) link(id string) link {
	if l, ok := d.links[id]; ok {
		return l
	}
	return d.storedLinks[id]
}

// setLink reports whether the row is to be written.
func (d *draft) setLink(id string, l link) bool {
	if l != (link{}) {
		l.source, l.id = d.storedLinks[id].source, id
	}
	if l == d.storedLinks[id] {
		delete(d.links, id)
		return false
	}
	d.links[id] = l
	return true
}

// person returns the person as the draft has them, or nil. A change to it counts once it is put.
func (d *draft) person(id decision.PersonID, externalID string) *editedPerson {
	if p := d.outcome.people[id]; p != nil {
		return p
	}
	stored, ok := d.policy.Person(id)
	if !ok {
		return nil
	}
	return &editedPerson{externalID: externalID, before: stored, after: stored}
}
