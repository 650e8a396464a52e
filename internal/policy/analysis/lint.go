package analysis

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/schema"
)

// FindingKind says what [Lint] has found.
type FindingKind string

// The kinds of finding, in the order in which they are reported.
const (
	// CancelledDeny is a broad direct allow that beats a narrower inherited
	// deny. Rules holds the allow, then the deny.
	CancelledDeny FindingKind = "cancelled_deny"
	// KeyBypass is a key that someone may take while a rule denies them a door
	// that it opens. Both Door and Key are set. Rules holds the allow, then the deny.
	KeyBypass FindingKind = "key_bypass"
	// Unreachable is a door that nobody can open, or a key that nobody can take.
	Unreachable FindingKind = "unreachable"
	// UnheldQualification is a qualification that is required, and that nobody
	// holds now or later.
	UnheldQualification FindingKind = "unheld_qualification"
	// CalendarRunOut is a calendar that a schedule names, with no day left.
	CalendarRunOut FindingKind = "calendar_run_out"
	// EndedRule is a rule whose end has passed.
	EndedRule FindingKind = "ended_rule"
	// EndedMembership is a group with people whose membership of it has ended.
	EndedMembership FindingKind = "ended_membership"
	// NoEffect is a rule whose removal changes nobody's access.
	NoEffect FindingKind = "no_effect"
	// SameRules is groups that could be one.
	SameRules FindingKind = "same_rules"
	// ParentCouldCarry is rules that every child of a group repeats. Groups
	// holds that parent.
	ParentCouldCarry FindingKind = "parent_could_carry"
)

// Finding is one thing in a policy that is probably a mistake, or could be simpler.
type Finding struct {
	Kind FindingKind `json:"kind"`
	// Message says it in a sentence, which names no person.
	Message string             `json:"message"`
	Groups  []decision.GroupID `json:"group_ids,omitempty"`
	Rules   []decision.RuleID  `json:"rule_ids,omitempty"`
	Target
	Calendar      decision.CalendarID      `json:"calendar_id,omitempty"`
	Qualification decision.QualificationID `json:"qualification_id,omitempty"`
	Pool          decision.GroupID         `json:"kgroup_id,omitempty"`
	// Saves is how many rules fewer the policy would have.
	Saves int `json:"rules_saved,omitempty"`
}

// Lint examines a policy over all its hours and dates from now on, as if
// no lockdown were in force. Following any one simplification changes nobody's
// access, and neither does following all of one kind. It stops when ctx ends.
func Lint(ctx context.Context, l *locale.Locale, e *decision.Engine, now time.Time) ([]Finding, error) {
	e, err := schema.WithoutVisitors(e) // their rules end, and go, by themselves
	if err != nil {
		return nil, err
	}
	m, err := newModel(ctx, e, now)
	if err != nil {
		return nil, err
	}
	m.locale = l
	findings := []Finding{}
	for _, find := range []func(context.Context) ([]Finding, error){
		m.cancelledDenies, m.keyBypasses, m.unreachable, m.emptyPools, m.unheldQualifications, m.calendarsRunOut, m.endedRules, m.endedMemberships,
		m.rulesWithoutEffect, m.groupsWithSameRules, m.rulesForParents,
	} {
		found, err := find(ctx)
		if err != nil {
			return nil, err
		}
		findings = append(findings, found...)
	}
	return m.withoutMetalLocks(findings), nil
}

// PrintFindings writes a line for each finding, and then their number.
func PrintFindings(w io.Writer, findings []Finding) error {
	out := bufio.NewWriter(w)
	for _, f := range findings {
		fmt.Fprintf(out, "%s: %s\n", f.Kind, f.Message)
	}
	fmt.Fprintln(out, counted(len(findings), "finding"))
	return out.Flush()
}

func (m *model) cancelledDenies(ctx context.Context) (findings []Finding, _ error) {
	dates := newClassifier(m.engine, m.rules, m.timeline.now)
	for _, deny := range m.rules {
		if deny.Effect != decision.Deny || deny.Group == 0 {
			continue
		}
		people := map[decision.RuleID]int{}
		var allows []decision.RuleID
		for _, c := range m.cohortsOf(deny) {
			if allow, ok := m.cancellingAllow(c.person, deny, m.timeline.moments(dates.appendEdges(nil, c.person))); ok {
				people[allow] += c.size
				allows = append(allows, allow)
			}
		}
		slices.Sort(allows)
		for _, id := range slices.Compact(allows) {
			allow, _ := m.engine.Rule(id)
			findings = append(findings, Finding{
				Kind: CancelledDeny, Rules: []decision.RuleID{id, deny.ID},
				Message: m.locale.N(people[id],
					"%[2]s, and for %[1]s person that cancels a narrower, inherited deny: %[3]s (repeat the deny beside the allow to keep it)",
					"%[2]s, and for %[1]s people that cancels a narrower, inherited deny: %[3]s (repeat the deny beside the allow to keep it)",
					m.describe(allow), m.describe(deny)),
			})
		}
		if ctx.Err() != nil {
			break
		}
	}
	return findings, ctx.Err()
}

// cancellingAllow returns a broader allow that lets a cohort past a deny in force.
func (m *model) cancellingAllow(cohort decision.Person, deny decision.Rule, moments []decision.Moment) (decision.RuleID, bool) {
	denied := objectOf(deny)
	underDeny := func(id decision.GroupID) bool { return m.engine.Within(decision.KindGroup, id, deny.Group) }
	for _, at := range moments {
		if !inForce(m.engine, deny, at) || cohort.Memberships != nil && !slices.ContainsFunc(m.engine.GroupsAt(cohort, at), underDeny) {
			continue
		}
		answer := m.places[denied][0].check(m.engine, cohort.ID, at)
		if allow, _ := m.engine.Rule(answer.Rule); answer.Granted && objectOf(allow) != denied {
			return allow.ID, true
		}
	}
	return 0, false
}

func (m *model) unreachable(ctx context.Context) (findings []Finding, _ error) {
	reached := map[Target]bool{}
	for _, rule := range m.rules {
		if rule.Effect != decision.Allow {
			continue
		}
		byRequirements := map[decision.Requirements][]*place{}
		for _, p := range m.places[objectOf(rule)] {
			if len(p.members) > 0 && !reached[p.Target] {
				byRequirements[p.requires] = append(byRequirements[p.requires], p)
			}
		}
		for required, places := range byRequirements {
			cohorts := filtered(m.cohortsOf(rule), func(c *cohort) bool { return c.meets(required) })
			if err := m.markReached(ctx, cohorts, places, reached); err != nil {
				return nil, err
			}
		}
	}
	for _, p := range m.allPlaces {
		if reached[p.Target] {
			continue
		}
		for _, target := range p.members {
			name, _, groups := target.describe(m.original)
			message := m.locale.T("nobody can open door %q", name)
			if target.Key != "" {
				message = m.locale.T("nobody can take key %q", name)
			}
			if len(groups) == 0 {
				message = m.locale.T("%s: it is in no group", message)
			} else if !p.requires.IsZero() {
				message = m.locale.T("%s, which requires %s", message, m.qualificationNames(p.requires.IDs()...))
			}
			findings = append(findings, Finding{Kind: Unreachable, Target: target, Message: message})
		}
	}
	return findings, nil
}

// markReached adds those of the places that any of the cohorts may have.
func (m *model) markReached(ctx context.Context, cohorts []*cohort, places []*place, reached map[Target]bool) error {
	unreached := func(p *place) bool { return !reached[p.Target] }
	// The first cohort usually reaches them all.
	for _, some := range [][]*cohort{cohorts[:min(1, len(cohorts))], cohorts} {
		if places = filtered(places, unreached); len(places) == 0 {
			break
		}
		x, err := m.newVariant().excerpt(ruleEdit{}, some, places)
		if err != nil {
			return err
		}
		if err := x.markGranted(ctx, reached); err != nil {
			return err
		}
	}
	return nil
}

// markGranted adds the places that anyone in the excerpt may have at some time.
// None of its places may be marked yet.
func (x excerpt) markGranted(ctx context.Context, granted map[Target]bool) error {
	var r rights
	want := len(granted) + x.before.Count(decision.KindDoor) + x.before.Count(decision.KindKey)
	for _, person := range x.people {
		if len(granted) == want || ctx.Err() != nil {
			break
		}
		for _, at := range x.momentsFor(person) {
			r.read(x.before, person.ID, at)
			for _, id := range r.doors {
				granted[Target{Door: id}] = true
			}
			for _, id := range r.keys {
				granted[Target{Key: id}] = true
			}
		}
	}
	return ctx.Err()
}
