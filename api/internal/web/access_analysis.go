package web

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func (a *app) insightRoutes() []route {
	return []route{
		{"GET /access/check", can(authz.View, authz.People), a.check},
		{"GET /access/findings", can(authz.View, authz.Rules), a.findings},
	}
}

// checkPage answers for whatever has been chosen: a person, a door or key, or both.
type checkPage struct {
	Person, Door, Key choice
	At                time.Time
	AtInput           momentInput
	// DoorHasKeys says that metal keys open the chosen door too.
	DoorHasKeys bool

	Answers []answerView
	Access  *admin.Access
	// Lists has one for the door and one for the key, if no person is chosen.
	Lists []grantList
}

// grantList is who may have one door or key.
type grantList struct {
	analysis.Target
	Name   string
	Grants admin.Page[analysis.Grant]
	Pager  pager
}

// Took is the engine's time for the person's doors and keys.
func (p checkPage) Took() locale.Phrase { return engineTime(p.Access.Took) }

type answerView struct {
	admin.Check
	// Decider is zero if no rule that the viewer may see has decided.
	Decider admin.Rule
}

func (v answerView) Time() locale.Phrase { return engineTime(v.Took) }

// Descent is the way from the rule's door group or key group down to the door or key.
func (v answerView) Descent() []string {
	path := slices.Clone(v.TargetPath)
	slices.Reverse(path)
	return path
}

func engineTime(d time.Duration) locale.Phrase {
	return locale.Func(func(l *locale.Locale) string {
		in := func(unit time.Duration) string { return l.Decimal(fmt.Sprintf("%.1f", float64(d)/float64(unit))) }
		if d < time.Millisecond {
			return l.T("%s µs", in(time.Microsecond))
		}
		return l.T("%s ms", in(time.Millisecond))
	})
}

func (a *app) check(c *call) (reply, error) {
	at := c.moment("at", c.T("On (now, if empty)"), startOfDay)
	person, p := number[decision.PersonID](c, "person"), checkPage{At: at.Time, AtInput: at}
	targets, err := a.readTargets(c, &p)
	if err := cmp.Or(c.err, err); err != nil {
		return nil, err
	}
	if p.Person, err = a.chosenPerson(c, person); err != nil {
		return nil, err
	}
	if person != 0 {
		err = a.checkPerson(c, &p, person, targets)
	} else {
		err = a.listGrants(c, &p, targets)
	}
	return page{"access-check", p}, cmp.Or(c.err, err)
}

// listGrants pages its lists together. One that has ended before this page is left out.
func (a *app) listGrants(c *call, p *checkPage, targets []analysis.Target) error {
	for _, target := range targets {
		grants, err := a.Admin.WhoCan(c.ctx, c.who, target, p.At, c.window())
		if err != nil {
			return err
		}
		list := grantList{target, p.Door.Label, grants, c.pager(grants.Total)}
		if target.Key != "" {
			list.Name = p.Key.Label
		}
		if len(grants.Items) > 0 || grants.Total == 0 {
			p.Lists = append(p.Lists, list)
		}
	}
	return nil
}

// readTargets returns the door and the key that the address names, and fills their pickers.
func (a *app) readTargets(c *call, p *checkPage) (targets []analysis.Target, err error) {
	if id := number[decision.DoorID](c, "door"); id != 0 {
		door, err := a.Admin.Door(c.ctx, c.who, id)
		if err != nil {
			return nil, err
		}
		p.DoorHasKeys = door.HasKeys
		p.Door, targets = choice{Value: fmt.Sprint(id), Label: door.Name}, append(targets, analysis.Target{Door: id})
	}
	if c.key() != "" {
		p.Key, err = a.chosenKey(c)
		targets = append(targets, analysis.Target{Key: c.key()})
	}
	return targets, err
}

func (a *app) checkPerson(c *call, p *checkPage, person decision.PersonID, targets []analysis.Target) error {
	access, err := a.Admin.Access(c.ctx, c.who, person, p.At)
	if err != nil {
		return err
	}
	p.Access = &access
	for _, target := range targets {
		check, err := a.Admin.Check(c.ctx, c.who, person, target, p.At)
		if err != nil {
			return err
		}
		rule, err := a.Admin.Rule(c.ctx, c.who, check.Rule)
		if err := unlessHidden(err); err != nil {
			return err
		}
		p.Answers = append(p.Answers, answerView{check, rule})
	}
	return nil
}

type findingRow struct{ analysis.Finding }

// Tag sets probable mistakes apart from what could merely be simpler.
func (f findingRow) Tag() tag {
	switch f.Kind {
	case analysis.CancelledDeny:
		return tag{toneBad, "alert", locale.T("An allow cancels a deny")}
	case analysis.KeyBypass:
		return tag{toneBad, "key", locale.T("A key gets round a deny")}
	case analysis.Unreachable:
		return tag{toneWarn, "lock", locale.T("Nobody can have this")}
	case analysis.EmptyPool:
		return tag{toneWarn, "key", locale.T("A pool has no key")}
	case analysis.UnheldQualification:
		return tag{toneWarn, "verified", locale.T("Nobody holds a qualification")}
	case analysis.CalendarRunOut:
		return tag{toneWarn, "calendar", locale.T("A calendar has run out")}
	case analysis.EndedRule:
		return tag{toneInfo, "clock", locale.T("A rule has ended")}
	case analysis.EndedMembership:
		return tag{toneInfo, "clock", locale.T("A membership has ended")}
	case analysis.NoEffect:
		return tag{toneInfo, "minus", locale.T("A rule has no effect")}
	case analysis.SameRules:
		return tag{toneInfo, "people", locale.T("Groups could merge")}
	case analysis.ParentCouldCarry:
		return tag{toneInfo, "folder", locale.T("A parent could carry these rules")}
	default:
		return tag{toneInfo, "info", message.FieldName(string(f.Kind)).Map(capital)}
	}
}

// FirstRules are as many of the finding's rules as deserve a button each.
func (f findingRow) FirstRules() []decision.RuleID { return f.Rules[:min(len(f.Rules), 3)] }

type findingsPage struct {
	Findings []findingRow
	Pager    pager
}

func (a *app) findings(c *call) (reply, error) {
	findings, err := a.Admin.Lint(c.ctx, c.who)
	shown, links := pageOf(c, findings)
	p := findingsPage{Pager: links}
	for _, finding := range shown {
		p.Findings = append(p.Findings, findingRow{finding})
	}
	return page{"access-findings", p}, cmp.Or(c.err, err)
}
