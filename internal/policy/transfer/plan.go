package transfer

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// Plan is what an import would do to a policy.
type Plan struct {
	// Change holds only the records that differ, so it is empty when the
	// policy already says what the source says.
	Change decision.Change
	// After is the engine that follows from the change.
	After *decision.Engine
	// Counts has an item for each kind that the source touches.
	Counts []Count
	// Notes say what was ignored or assumed.
	Notes []string
}

// Count says what becomes of the records of one kind.
type Count struct {
	Kind      decision.Kind `json:"kind"`
	Added     int           `json:"added"`
	Updated   int           `json:"updated"`
	Removed   int           `json:"removed"`
	Unchanged int           `json:"unchanged"`
}

func (p *Plan) count(c Count) {
	if c != (Count{Kind: c.Kind}) {
		p.Counts = append(p.Counts, c)
	}
}

// Plan works out what the source does to the engine's policy, and checks the
// result. next gives out ids for new records.
func (s *Source) Plan(engine *decision.Engine, next func(decision.Kind) int64) (*Plan, error) {
	switch site, err := schema.WithoutVisitors(engine); {
	case err != nil:
		return nil, err
	case site != engine:
		return s.planBesideVisitors(engine, site, next)
	}
	return s.plan(engine, next)
}

func (s *Source) plan(engine *decision.Engine, next func(decision.Kind) int64) (*Plan, error) {
	m := newMerger(s, engine, next)
	m.plan.Notes = slices.Clone(s.notes)
	return m.run()
}

// Change is [Source.Plan] in the shape that the store's Edit takes.
func (s *Source) Change(engine *decision.Engine, next func(decision.Kind) int64) (decision.Change, error) {
	plan, err := s.Plan(engine, next)
	if err != nil {
		return decision.Change{}, err
	}
	return plan.Change, nil
}

// Preview is [Source.Plan] for a change that will not be stored. The ids of its
// new records are the lowest that are free, which a store may not give out.
// A [ForceError] becomes a note.
func (s *Source) Preview(engine *decision.Engine) (*Plan, error) {
	last := map[decision.Kind]int64{}
	plan, err := s.Plan(engine, func(kind decision.Kind) int64 {
		last[kind]++
		return last[kind]
	})
	if refusal, ok := errors.AsType[*ForceError](err); ok {
		plan, err = refusal.Plan, nil
		plan.Notes = append(plan.Notes, refusal.In(s.options.Locale))
	}
	return plan, err
}

// Print writes the notes, and a line for each kind of record.
func (p *Plan) Print(w io.Writer) error {
	var b strings.Builder
	for _, note := range p.Notes {
		fmt.Fprintf(&b, "note: %s\n", note)
	}
	for _, c := range p.Counts {
		var parts []string
		for i, n := range []int{c.Added, c.Updated, c.Removed, c.Unchanged} {
			if n > 0 {
				parts = append(parts, fmt.Sprintf("%d %s", n, []string{"added", "updated", "removed", "unchanged"}[i]))
			}
		}
		fmt.Fprintf(&b, "%-14s %s\n", plural(c.Kind)+":", strings.Join(parts, ", "))
	}
	if p.Change.Len() == 0 {
		b.WriteString("Nothing to change.\n")
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func plural(kind decision.Kind) string {
	k, err := schema.Of(kind)
	if err != nil {
		return string(kind)
	}
	return k.Plural()
}
