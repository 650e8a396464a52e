package analysis

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
)

func (m *model) hasEnded(v decision.Validity) bool { return hasEnded(m.original, v, m.timeline.now) }

func (m *model) endedRules(context.Context) (findings []Finding, _ error) {
	for rule := range m.original.Rules() {
		if m.hasEnded(rule.Validity()) {
			findings = append(findings, Finding{
				Kind: EndedRule, Rules: []decision.RuleID{rule.ID}, Saves: 1, Message: m.locale.T("%s, which has passed", m.describe(rule)),
			})
		}
	}
	return findings, nil
}

func (m *model) endedMemberships(context.Context) (findings []Finding, _ error) {
	for _, id := range slices.Sorted(maps.Keys(m.formerMembers)) {
		findings = append(findings, Finding{
			Kind: EndedMembership, Groups: []decision.GroupID{id},
			Message: m.locale.N(m.formerMembers[id], "the membership of group %[2]s has ended for %[1]s person (renew it, or remove it)",
				"the membership of group %[2]s has ended for %[1]s people (renew it, or remove it)", m.groupNames(id)),
		})
	}
	return findings, nil
}

// calendarsRunOut looks at every schedule, since a gateway's file may name one that no rule does.
func (m *model) calendarsRunOut(context.Context) (findings []Finding, _ error) {
	users := map[decision.CalendarID][]string{}
	for schedule := range m.original.Schedules() {
		for _, id := range sortedSet(calendarsOf(schedule)) {
			users[id] = append(users[id], m.locale.Quote(schedule.Name))
		}
	}
	today := decision.DateOf(m.timeline.now.In(m.original.Location()))
	for calendar := range m.original.Calendars() {
		if users[calendar.ID] != nil && HasRunOut(calendar, today) {
			findings = append(findings, Finding{
				Kind: CalendarRunOut, Calendar: calendar.ID,
				Message: m.locale.T("calendar %q has no days left, so the usual week always holds in %s (add or import the coming days)",
					calendar.Name, strings.Join(users[calendar.ID], ", ")),
			})
		}
	}
	return findings, nil
}

// HasRunOut reports whether a calendar has no day from today on.
func HasRunOut(c decision.Calendar, today decision.Date) bool {
	return len(c.Yearly) == 0 && !slices.ContainsFunc(c.Dates, func(r decision.DateRange) bool { return r.Last.Compare(today) >= 0 })
}

func (m *model) unheldQualifications(context.Context) (findings []Finding, _ error) {
	unheld := requiredBy(m.original)
	for _, c := range m.allCohorts {
		for _, held := range c.holdings {
			for _, id := range held.IDs() {
				delete(unheld, id)
			}
		}
	}
	for _, id := range slices.Sorted(maps.Keys(unheld)) {
		findings = append(findings, Finding{
			Kind: UnheldQualification, Qualification: id,
			Message: m.locale.T("qualification %s is required, but nobody holds it, so those doors or keys refuse everyone", m.qualificationNames(id)),
		})
	}
	return findings, nil
}

func (m *model) qualificationNames(ids ...decision.QualificationID) string {
	return strings.Join(mapped(ids, func(id decision.QualificationID) string {
		qualification, _ := m.original.Qualification(id)
		return m.locale.Quote(qualification.Name)
	}), ", ")
}
