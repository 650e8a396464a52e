package source

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// Missing says what becomes of a source's people whom a run does not list.
type Missing string

// The choices. Empty means [Keep].
const (
	Keep    Missing = "keep"
	Disable Missing = "disable"
)

func (m Missing) check() error {
	if m != "" && m != Keep && m != Disable {
		return invalid(reason.New("source_bad_missing", reason.Text("value", string(m))))
	}
	return nil
}

// List is all that a source has, read to its end. A read that failed
// is no list: report it with [Service.Fail].
type List struct {
	// Source is the source's name. The first run makes it.
	Source  string
	Kind    Kind
	People  []Person
	Groups  []Group
	Missing Missing
	// Mapping, unless nil, is remembered for [Service.Mapping].
	Mapping *Mapping
	// Faults are those that reading met and got over. They are shown with the run's own.
	Faults []*reason.Message
	// CutShort, unless nil, says why People are only some. The run then only disables
	// those who are listed as disabled, and fails with this reason.
	CutShort *reason.Message
}

// Options shape a run. The zero value is valid.
type Options struct {
	// DryRun changes nothing, and adds [Result.Access], of which Window chooses the page.
	DryRun bool
	Window admin.Window
	// Approve lets the run disable an unusual share of the source's people.
	Approve bool
	Answers []Answer
	// Previewed, unless empty, is the [Result.Plan] that the run must have.
	Previewed string
}

// Run makes the source's people what a list says.
//
// Whoever needs an answer is left out and waits for [Service.Approve]. So does the
// whole run if it would disable an unusual share, except for the people who are listed
// as disabled or expired. A sheet with an invalid value is refused whole. For a
// directory that is a fault of the one person or group, and the rest goes ahead.
func (s *Service) Run(ctx context.Context, who authz.Principal, list List, options Options) (Result, error) {
	if err := needRun(who); err != nil {
		return Result{}, err
	}
	if err := list.Missing.check(); err != nil {
		return Result{}, err
	}
	if list.CutShort != nil {
		return Result{}, s.runCutShort(ctx, who, list, options.DryRun)
	}
	return s.execute(ctx, who, list.Source, list.Kind, options, func(r *run) error { return r.loadList(ctx, list) })
}

// run is one attempt at a run.
type run struct {
	*Service
	who     authz.Principal
	source  record
	options Options
	today   decision.Date
	answers map[string]Answer

	// These are what is to be done. listed has the people by id.
	groups []*groupEntry
	people []*entry
	listed map[string]*entry
	// planned has the links that the entries were worked out from. knownGroups has
	// those of the groups, and follows the run's steps.
	planned     map[string]link
	knownGroups map[string]groupLink

	// whole is set for a [List]. approves is set for a run of what earlier ones left
	// waiting, and rejects if it discards a held run.
	whole, approves, rejects bool
	mapping                  *Mapping
	faults                   []*reason.Message
	unusual                  *Unusual
	// cutShort says that the source does not work, although it runs.
	cutShort bool
	// refusal is the first error that kept an entry from being applied.
	refusal error
}

func (r *run) loadList(ctx context.Context, list List) error {
	r.whole, r.mapping, r.faults = true, list.Mapping, slices.Clone(list.Faults)
	links, err := readLinks(ctx, r.store.DB(), `WHERE source = $1`, r.source.id)
	if err != nil {
		return err
	}
	r.planned = byID(links)
	formerIDs := r.followNewIDs(list.People)
	if err := r.addSupplied(list.People, list.Groups); err != nil {
		return err
	}
	for id, former := range formerIDs {
		r.listed[id].formerID, r.listed[former] = former, r.listed[id]
	}
	slices.SortFunc(links, func(a, b link) int { return cmp.Or(cmp.Compare(a.person, b.person), cmp.Compare(a.id, b.id)) })
	for _, l := range links {
		switch {
		case r.listed[l.id] != nil:
		case list.Missing == Disable && (!l.dropped || l.waits != ""):
			r.add(&entry{verb: drop, id: l.id})
		case l.waits != "":
			r.add(&entry{verb: withdraw, id: l.id})
		}
	}
	if err := r.loadGroups(ctx); err != nil {
		return err
	}
	supplied := map[string]bool{}
	for _, g := range r.groups {
		supplied[g.id] = true
	}
	for _, id := range slices.Sorted(maps.Keys(r.knownGroups)) {
		if r.knownGroups[id].waits != "" && !supplied[id] {
			r.groups = append(r.groups, &groupEntry{verb: withdraw, id: id})
		}
	}
	return nil
}

// followNewIDs finds the people whom a sheet knew by their address, and now gives an id.
// It plans on their links under that id, and returns the address for each.
func (r *run) followNewIDs(people []Person) map[string]string {
	if r.source.kind.isDirectory() {
		return nil
	}
	formerIDs, ids := map[string]string{}, map[string]bool{}
	for _, p := range people {
		ids[p.id()] = true
	}
	for _, p := range people {
		address := foldAddress(valueOf(p.Email))
		if l := r.planned[address]; l.person != 0 && !l.dropped && !ids[address] && r.planned[p.id()] == (link{}) {
			delete(r.planned, address)
			l.id = p.id()
			r.planned[l.id], formerIDs[l.id] = l, address
		}
	}
	return formerIDs
}

func (r *run) add(e *entry) { r.people, r.listed[e.id] = append(r.people, e), e }

// addSupplied makes the entries for people and groups. It needs the people's links.
func (r *run) addSupplied(people []Person, groups []Group) error {
	for _, p := range people {
		if err := r.tolerate(r.addPerson(p)); err != nil {
			return err
		}
	}
	seen := map[string]bool{}
	for _, g := range groups {
		err := g.check()
		if err == nil && !seen[g.ExternalID] {
			seen[g.ExternalID] = true
			r.groups = append(r.groups, &groupEntry{id: g.ExternalID, name: g.Name, document: string(g.Document)})
		}
		if err := r.tolerate(err); err != nil {
			return err
		}
	}
	return nil
}

// tolerate turns the refusal of one entry of a directory's list into a fault.
func (r *run) tolerate(err error) error {
	if err == nil || !r.whole || !r.source.kind.isDirectory() || !isRefusal(err) {
		return err
	}
	r.faults = append(r.faults, refusedBecause(err))
	return nil
}

func (r *run) addPerson(p Person) error {
	id := p.id()
	l := r.planned[id]
	last, err := decode[statement](l.said)
	if err != nil {
		return err
	}
	where := cmp.Or(p.Where, id)
	e := &entry{id: id, where: p.Where, key: joinKeys(p.Keys), readFaults: p.faults, document: string(p.Document)}
	if e.said, err = p.statement(last); err != nil {
		err = fmt.Errorf("%s: %w", where, err)
	}
	if e.said.Groups == nil && !r.whole && !l.dropped {
		e.said.Groups = last.Groups
	}
	err = cmp.Or(p.check(r.who), err)
	first := r.listed[id]
	switch {
	case err != nil:
	case first != nil:
		err = invalid(reason.New("source_id_twice", reason.Text("where", where), reason.Text("first", cmp.Or(first.where, id))))
	case l.person == 0 && valueOf(e.said.Name) == "":
		err = invalid(reason.New("source_no_name", reason.Text("where", where)))
	}
	// Someone whose entry cannot be used has not left, unless it says so.
	if e.endOnly = err != nil; first == nil && (err == nil || l.person != 0) {
		if e.endOnly && !e.said.ends(r.today) {
			e.said = statement{}
		}
		r.add(e)
	}
	return err
}

// loadGroups reads the links of the groups that the entries name, and of those that
// wait. It adds an entry for each group that a sheet names.
func (r *run) loadGroups(ctx context.Context) error {
	named := map[string]bool{}
	for _, e := range r.people {
		for _, id := range valueOf(e.said.Groups) {
			named[id] = true
		}
	}
	for _, g := range r.groups {
		delete(named, g.id)
	}
	ids := slices.Sorted(maps.Keys(named))
	for _, g := range r.groups {
		ids = append(ids, g.id)
	}
	if !r.source.kind.isDirectory() {
		for _, name := range ids[:len(named)] {
			r.groups = append(r.groups, &groupEntry{id: name, name: name})
		}
	}
	links, err := readGroupLinksByID(ctx, r.store.DB(), r.source.id, ids)
	if err != nil {
		return err
	}
	waiting, err := readGroupLinks(ctx, r.store.DB(), `WHERE source = $1 AND waits <> ''`, r.source.id)
	for _, l := range slices.Concat(links, waiting) {
		r.knownGroups[l.id] = l
	}
	return err
}

// A run waits for approval if it drops more than so many people and also more than
// one in so many, or if it lists nobody.
const (
	usualLeavers = 5
	usualOneIn   = 4
)

// plan merges the whole run into a policy, and returns the entries that change anything.
func (r *run) plan(ctx context.Context, policy *decision.Engine) (step, *outcome, error) {
	for _, g := range r.groups {
		g.answer = r.answers[aboutGroup+g.id]
	}
	// Those who lose their access come first, so that they wait for nobody.
	ends := func(e *entry) bool { return e.verb == drop || e.said.ends(r.today) }
	all := step{r.groups, slices.Concat(without(r.people, func(e *entry) bool { return !ends(e) }), without(r.people, ends))}
	d := r.newDraft(r.store.DB(), policy, unusedIDs())
	if _, err := d.merge(ctx, all); err != nil {
		return step{}, nil, err
	}
	return step{
		without(all.groups, func(g *groupEntry) bool { return !g.changes }),
		without(all.people, func(e *entry) bool { return !e.changes && e.formerID == "" }),
	}, d.outcome, nil
}

// unusedIDs gives out ids that no record has, for a draft that is not stored.
func unusedIDs() func(decision.Kind) int64 {
	last := int64(decision.MaxID)
	return func(decision.Kind) int64 {
		last++
		return last
	}
}

// unusualShare returns nil for a run that needs no approval.
func (r *run) unusualShare(ctx context.Context, planned *outcome) (*Unusual, error) {
	if !r.whole && !r.approves || r.options.Approve {
		return nil, nil
	}
	var u Unusual
	for _, e := range r.people {
		if p := planned.people[e.person]; e.verb == drop && p != nil && p.action() == Leaves {
			u.Leaving++
		}
	}
	// What is held stays so, even if its leavers have been disabled by hand since.
	held := r.approves && slices.ContainsFunc(r.people, func(e *entry) bool { return r.planned[e.id].waits == heldDrop && e.verb == drop })
	if u.Leaving == 0 && !held {
		return nil, nil
	}
	err := store.Each(ctx, r.store.DB(), func(rows *sql.Rows) error {
		var id decision.PersonID
		err := rows.Scan(&id)
		if p, exists := planned.policy.Person(id); exists && !p.Disabled {
			u.People++
		}
		return err
	}, `SELECT person FROM source_people WHERE source = $1 AND person IS NOT NULL`, r.source.id)
	listsNobody := !slices.ContainsFunc(r.people, func(e *entry) bool { return e.verb == supply })
	if held || listsNobody || u.Leaving > usualLeavers && u.Leaving*usualOneIn > u.People {
		return &u, err
	}
	return nil, err
}

// hold keeps a run's changes for approval, but for those of people whose access it
// explicitly ends.
func (r *run) hold(changes step) {
	for _, g := range changes.groups {
		g.held = g.verb == supply && g.question == nil && r.knownGroups[g.id].waits != skipped
	}
	for _, e := range changes.people {
		e.held = e.verb == drop || e.verb == supply && !e.said.ends(r.today)
	}
}

// attempt plans a run and, unless it is a dry run, makes it.
func (r *run) attempt(ctx context.Context, policy *decision.Engine) (Result, error) {
	if err := r.match(ctx, policy); err != nil {
		return Result{}, err
	}
	changes, planned, err := r.plan(ctx, policy)
	if err != nil {
		return Result{}, err
	}
	if r.unusual, err = r.unusualShare(ctx, planned); err != nil {
		return Result{}, err
	}
	if r.options.DryRun || r.options.Previewed != "" {
		preview, err := r.result(ctx, planned)
		if err != nil {
			return Result{}, err
		}
		if preview.Plan = planVersion(preview, policy); r.options.DryRun {
			err := r.addAccess(ctx, &preview, changes)
			return preview, err
		}
		if preview.Plan != r.options.Previewed {
			return Result{}, conflict(reason.New("source_stale_preview"))
		}
	}
	if !r.source.kind.isDirectory() && changes.size() > 0 {
		if err := r.admin.DryRun(ctx, r.who, r.trial(ctx, changes)); err != nil {
			return Result{}, err
		}
	}
	if r.unusual != nil {
		r.hold(changes)
		if changes, _, err = r.plan(ctx, policy); err != nil {
			return Result{}, err
		}
	}
	return r.commit(ctx, policy, changes)
}

// trial returns a step as an edit that is only tried.
func (r *run) trial(ctx context.Context, s step) admin.Edit {
	return admin.Computed(authz.People, authz.View, func(policy *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
		return r.newDraft(r.store.DB(), policy, next).merge(ctx, s)
	})
}

// addAccess says who gains and loses. A directory's run would go ahead in spite of a
// refusal, so for a directory that is only a fault.
func (r *run) addAccess(ctx context.Context, result *Result, changes step) error {
	if !CanRun(r.who) {
		return nil
	}
	access, err := r.admin.Preview(ctx, r.who, r.trial(ctx, changes), r.options.Window)
	if err == nil {
		result.Access = &access
	} else if isRefusal(err) && (r.source.kind.isDirectory() || !r.whole) {
		result.Faults = append(result.Faults, Note{Text: err.Error()})
		return nil
	}
	return err
}

var errOvertaken = errors.New("the source or its people changed while the run was worked out")
