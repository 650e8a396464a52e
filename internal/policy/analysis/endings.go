package analysis

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"
	"weak"

	"github.com/keyward-project/keyward/decision"
)

// NoticeDays is how many days ahead an end counts as soon.
const NoticeDays = 30

// EndingKind says what an [Ending] is the end of.
type EndingKind string

// The kinds of ending.
const (
	QualificationEnds EndingKind = "qualification"
	MembershipEnds    EndingKind = "membership"
	RuleEnds          EndingKind = "rule"
	PersonEnds        EndingKind = "person"
)

// Ending is something that is going to end by itself.
type Ending struct {
	Kind  EndingKind     `json:"kind"`
	Until decision.Bound `json:"valid_until"`
	// At is the first instant at which it does not count.
	At time.Time `json:"ends_at"`
	// Name is the person's. A rule for a group has neither.
	Person decision.PersonID `json:"user_id,omitempty"`
	Name   string            `json:"name,omitempty"`

	Qualification decision.QualificationID `json:"qualification_id,omitempty"`
	// Group is that of a membership.
	Group decision.GroupID `json:"group_id,omitempty"`
	Rule  decision.RuleID  `json:"rule_id,omitempty"`
	// What names the qualification or the group, or describes the rule.
	What string `json:"what,omitempty"`
}

// Endings lists what ends from now up to so many days after today, the soonest
// first. It leaves out what is renewed without a gap, and what belongs to someone
// who is a visitor, is disabled or whose own end comes no later.
func Endings(e *decision.Engine, now time.Time, days int) []Ending {
	f := endingFinder{policy: e, now: now, lastDay: decision.DateOf(now.In(e.Location())).AddDays(days)}
	for person := range e.People() {
		if !person.Disabled && !e.IsVisitor(person.ID) {
			f.addPerson(person)
		}
	}
	for rule := range e.Rules() {
		if end, soon := f.endOf(rule.Validity()); soon {
			if person, _ := e.Person(rule.Person); f.outlasts(person, end.At) {
				end.Kind, end.Rule, end.What = RuleEnds, rule.ID, e.Describe(rule)
				f.add(end, person)
			}
		}
	}
	slices.SortStableFunc(f.found, func(a, b Ending) int { return a.At.Compare(b.At) })
	return f.found
}

type endingFinder struct {
	policy  *decision.Engine
	now     time.Time
	lastDay decision.Date
	found   []Ending
}

func (f *endingFinder) endOf(v decision.Validity) (_ Ending, soon bool) {
	if v.Until.IsZero() || v.Until.Date().Compare(f.lastDay) > 0 {
		return Ending{}, false
	}
	end := Ending{Until: v.Until, At: v.End(f.policy.Location())}
	return end, end.At.After(f.now)
}

func (f *endingFinder) outlasts(p decision.Person, end time.Time) bool {
	return !p.Disabled && !hasEnded(f.policy, p.Validity(), end)
}

func (f *endingFinder) add(end Ending, p decision.Person) {
	end.Person, end.Name = p.ID, p.Name
	// Two terms of one person may end together.
	for i := len(f.found) - 1; i >= 0 && f.found[i].Person == p.ID && end.Rule == 0; i-- {
		if f.found[i] == end {
			return
		}
	}
	f.found = append(f.found, end)
}

func (f *endingFinder) addPerson(p decision.Person) {
	if end, soon := f.endOf(p.Validity()); soon {
		end.Kind = PersonEnds
		f.add(end, p)
	}
	for _, held := range p.Qualifications {
		end, soon := f.endOf(held.Validity())
		if soon && f.outlasts(p, end.At) && !slices.ContainsFunc(p.Qualifications, func(next decision.HeldQualification) bool {
			return next.Qualification == held.Qualification && f.policy.PhaseOf(next.Validity(), decision.At(end.At)) == decision.Current
		}) {
			qualification, _ := f.policy.Qualification(held.Qualification)
			end.Kind, end.Qualification, end.What = QualificationEnds, qualification.ID, qualification.Name
			f.add(end, p)
		}
	}
	for _, membership := range p.Memberships {
		end, soon := f.endOf(membership.Validity())
		if soon && f.outlasts(p, end.At) && !slices.Contains(f.policy.GroupsAt(p, decision.At(end.At)), membership.Group) {
			group, _ := f.policy.Group(decision.KindGroup, membership.Group)
			end.Kind, end.Group, end.What = MembershipEnds, group.ID, group.Name
			f.add(end, p)
		}
	}
}

// EndingCache spares those who ask again and again the reading of every person.
// The zero value is ready, and safe for concurrent use.
type EndingCache struct {
	mu     sync.Mutex // guards the rest
	policy weak.Pointer[decision.Engine]
	days   int
	made   time.Time
	found  []Ending
}

// Endings is the function [Endings]. The caller must not change the list.
func (c *EndingCache) Endings(e *decision.Engine, now time.Time, days int) []Ending {
	c.mu.Lock()
	defer c.mu.Unlock()
	sameDay := decision.DateOf(now.In(e.Location())) == decision.DateOf(c.made.In(e.Location()))
	if c.policy.Value() != e || c.days != days || !sameDay || now.Before(c.made) {
		c.policy, c.days, c.made, c.found = weak.Make(e), days, now, Endings(e, now, days)
	}
	left := c.found
	for len(left) > 0 && !left[0].At.After(now) {
		left = left[1:]
	}
	return left
}

// PrintEndings writes a line for each ending, and then their number.
func PrintEndings(w io.Writer, endings []Ending, days int) error {
	out := bufio.NewWriter(w)
	for _, end := range endings {
		text := end.What
		if end.Person != 0 {
			text = fmt.Sprintf("%s (person %d): %s", end.Name, end.Person, cmp.Or(end.What, "all access"))
		}
		fmt.Fprintf(out, "%-16s  %-13s  %s\n", end.Until, end.Kind, text)
	}
	fmt.Fprintf(out, "%s within %s\n", counted(len(endings), "end"), counted(days, "day"))
	return out.Flush()
}
