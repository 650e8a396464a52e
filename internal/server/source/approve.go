package source

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Waiting returns what a source waits for: its questions and, if a run is held, what
// approving that would do. Only someone who may approve gets [Result.Access].
func (s *Service) Waiting(ctx context.Context, who authz.Principal, name string, w admin.Window) (Result, error) {
	if err := needView(who); err != nil {
		return Result{}, err
	}
	return s.execute(ctx, who, name, "", Options{DryRun: true, Window: w}, func(r *run) error { return r.loadWaiting(ctx, true) })
}

// Approve answers some of a source's questions and, with [Options.Approve], makes the
// run that is held. [Options.Previewed] is the [Result.Plan] of [Service.Waiting], and
// makes sure that it is still the run which the approver saw.
func (s *Service) Approve(ctx context.Context, who authz.Principal, name string, options Options) (Result, error) {
	if err := needRun(who); err != nil {
		return Result{}, err
	}
	if options.Previewed != "" {
		// The plan was made without the answers. The version then ties it to the run below.
		return s.approveSeen(ctx, who, name, options)
	}
	return s.execute(ctx, who, name, "", options, func(r *run) error { return r.loadWaiting(ctx, options.Approve) })
}

func (s *Service) approveSeen(ctx context.Context, who authz.Principal, name string, options Options) (Result, error) {
	var version int64
	waiting, err := s.execute(ctx, who, name, "", Options{DryRun: true}, func(r *run) error {
		version = r.source.version
		return r.loadWaiting(ctx, true)
	})
	if err != nil {
		return Result{}, err
	}
	stale := waiting.Plan != options.Previewed
	options.Previewed = ""
	return s.execute(ctx, who, name, "", options, func(r *run) error {
		if stale || r.source.version != version {
			return conflict(reason.New("source_stale_preview"))
		}
		return r.loadWaiting(ctx, options.Approve)
	})
}

// Reject discards the run that is held. The source's questions stay.
func (s *Service) Reject(ctx context.Context, who authz.Principal, name string) error {
	if err := needRun(who); err != nil {
		return err
	}
	_, err := s.execute(ctx, who, name, "", Options{}, func(r *run) error {
		r.approves, r.rejects = true, true
		links, err := readLinks(ctx, r.store.DB(), `WHERE source = $1 AND waits <> ''`, r.source.id)
		if err != nil {
			return err
		}
		r.planned = byID(links)
		for _, l := range links {
			if l.waits.isHeld() {
				r.add(&entry{verb: withdraw, id: l.id})
			}
		}
		if err := r.loadGroups(ctx); err != nil {
			return err
		}
		for id, l := range r.knownGroups {
			if l.waits.isHeld() {
				r.groups = append(r.groups, &groupEntry{verb: withdraw, id: id})
			}
		}
		if len(r.people) == 0 && !r.source.held {
			return conflict(reason.New("source_nothing_held", r.source.arg()))
		}
		return nil
	})
	return err
}

// loadWaiting makes entries of what the source last said of those who wait for an answer
// and, with held, for the approval of a run.
func (r *run) loadWaiting(ctx context.Context, held bool) error {
	r.approves = true
	if r.options.Approve && !r.source.held {
		return conflict(reason.New("source_nothing_held", r.source.arg()))
	}
	waits := func(w wait, question string) bool {
		_, answered := r.answers[question]
		return w == forAnswer || w == skipped && answered || w.isHeld() && held
	}
	links, err := readLinks(ctx, r.store.DB(), `WHERE source = $1 AND waits <> '' ORDER BY coalesce(person, 0), external_id`, r.source.id)
	if err != nil {
		return err
	}
	for _, l := range links {
		switch {
		case !waits(l.waits, aboutPerson+l.id):
		case l.waits == heldDrop:
			r.planned[l.id] = l
			r.add(&entry{verb: drop, id: l.id})
		default:
			if err := r.addStored(l); err != nil {
				return err
			}
		}
	}
	groups, err := readGroupLinks(ctx, r.store.DB(), `WHERE source = $1 AND waits <> '' ORDER BY external_id`, r.source.id)
	if err != nil {
		return err
	}
	for _, l := range groups {
		if waits(l.waits, aboutGroup+l.id) {
			r.groups = append(r.groups, &groupEntry{id: l.id, name: l.name, document: l.document})
		}
	}
	if err := r.addMembersOfAnswered(ctx); err != nil {
		return err
	}
	return r.loadGroups(ctx)
}

// addMembersOfAnswered adds the people whose memberships have waited with their group.
// It refuses an answer to a question that is not open.
func (r *run) addMembersOfAnswered(ctx context.Context) error {
	for _, question := range slices.Sorted(maps.Keys(r.answers)) {
		if id, ok := strings.CutPrefix(question, aboutPerson); ok && r.listed[id] != nil && r.planned[id].person == 0 {
			continue
		}
		id, ok := strings.CutPrefix(question, aboutGroup)
		if !ok || !slices.ContainsFunc(r.groups, func(g *groupEntry) bool { return g.id == id }) {
			return conflict(reason.New("source_not_asked", r.source.arg(), reason.Text("question", question)))
		}
		members, err := readMembers(ctx, r.store.DB(), r.source.id, id)
		for _, l := range members {
			if err == nil && l.waits == "" && r.listed[l.id] == nil {
				err = r.addStored(l)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
