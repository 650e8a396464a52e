package source

import (
	"cmp"
	"context"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// Skipped returns the questions that were answered with [Skip], for [Service.Approve] to
// take other answers. They have no text, and their candidates are those who fit today.
func (s *Service) Skipped(ctx context.Context, who authz.Principal, name string) ([]Question, error) {
	if err := needView(who); err != nil {
		return nil, err
	}
	source, err := find(ctx, s.store.DB(), name)
	if err != nil {
		return nil, err
	}
	policy, err := s.store.Policy(ctx)
	if err != nil {
		return nil, err
	}
	r := &run{Service: s, who: who, source: source, whole: true}
	groups, err := readGroupLinks(ctx, s.store.DB(), `WHERE source = $1 AND waits = $2 ORDER BY external_id`, source.id, string(skipped))
	if err != nil {
		return nil, err
	}
	var questions []Question
	d := r.newDraft(s.store.DB(), policy, unusedIDs())
	for _, l := range groups {
		q := Question{ID: aboutGroup + l.id, Note: Note{About: l.name}}
		if namesake := d.groupNamed(l.name); namesake != 0 {
			q.Candidates = []Candidate{{ID: int64(namesake), Name: d.groupName(namesake)}}
		}
		questions = append(questions, q)
	}
	people, err := r.skippedPeople(ctx, policy)
	return append(questions, people...), err
}

// skippedPeople is empty for a principal who is denied addresses, since an id may be one.
func (r *run) skippedPeople(ctx context.Context, policy *decision.Engine) ([]Question, error) {
	if !r.who.Sees(authz.Email) {
		return nil, nil
	}
	links, err := readLinks(ctx, r.store.DB(), `WHERE source = $1 AND waits <> '' AND waits = $2 ORDER BY external_id`, r.source.id, string(skipped))
	if err != nil {
		return nil, err
	}
	var newcomers []*newcomer
	for _, l := range links {
		said, err := decode[statement](l.said)
		if err != nil {
			return nil, err
		}
		newcomers = append(newcomers, newcomerOf(&entry{id: l.id, said: said}))
	}
	if err := r.findCandidates(ctx, policy, newcomers); err != nil {
		return nil, err
	}
	var questions []Question
	for _, n := range newcomers {
		q := r.question(policy, n, slices.Concat(n.certain, n.possible))
		q.About = cmp.Or(valueOf(n.said.Name), n.id)
		questions = append(questions, *q)
	}
	return questions, nil
}
