package web

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

func (a *app) ruleRoutes() []route {
	view := can(authz.View, authz.Rules)
	return append(a.removing("/access/rule/delete", authz.Rules, a.removeRule),
		route{"GET /access/rules", view, a.rules},
		route{"GET /access/rule", mayEdit(authz.Rules), a.ruleForm},
		route{"POST /access/rule", mayEdit(authz.Rules), a.editing(a.saveRule)},
		route{"GET /access/site", view, a.siteForm},
		route{"POST /access/site", can(authz.Change, authz.Rules), a.editing(saveSite)},
	)
}

type rulesPage struct {
	Rules []admin.Rule
	Pager pager
}

func (a *app) rules(c *call) (reply, error) {
	found, err := a.Admin.Rules(c.ctx, c.who, admin.RuleQuery{Window: c.window(), Search: c.text("q"), Effect: decision.Effect(c.text("effect"))})
	return page{"access-rules", rulesPage{found.Items, c.pager(found.Total)}}, cmp.Or(c.err, err)
}

type ruleForm struct {
	decision.Rule
	Chosen, ChosenDoor, ChosenKey choice
	Groups, DoorGroups, KeyGroups tree
	Schedules                     []decision.Schedule
	Stamp                         etag.Tag
}

// Dates are the inputs for the rule's start and end.
func (f ruleForm) Dates() validityInputs { return usualFields().inputs(f.Validity()) }

// ruleForm starts a new rule with the ends that the address names.
func (a *app) ruleForm(c *call) (reply, error) {
	rule, err := stored(c, a.Admin.Rule)
	if err != nil {
		return nil, err
	}
	form := ruleForm{Rule: rule.Rule, Stamp: rule.Version()}
	if rule.ID == 0 {
		form.Rule = decision.Rule{
			Effect: decision.Allow, Person: number[decision.PersonID](c, "person"), Group: number[decision.GroupID](c, "group"),
			DoorGroup: number[decision.GroupID](c, "door_group"), KeyGroup: number[decision.GroupID](c, "key_group"),
			Door: number[decision.DoorID](c, "door"), Key: c.key(),
		}
	}
	var errs [6]error
	form.Chosen, errs[0] = a.chosenPerson(c, form.Person)
	form.Groups, errs[1] = a.tree(c, peopleTree)
	form.DoorGroups, errs[2] = a.tree(c, doorTree)
	form.KeyGroups, errs[3] = a.tree(c, keyTree)
	form.Schedules, errs[4] = a.Admin.Schedules(c.ctx, c.who)
	sortSchedules(c.Locale, form.Schedules)
	errs[5] = a.chooseSingle(c, &form, rule.What)
	return page{"access-rule", form}, cmp.Or(c.err, cmp.Or(errs[:]...))
}

// chooseSingle fills the picker of a rule's one door or key. A viewer who may not
// see that still knows it by the name that the rule has for it.
func (a *app) chooseSingle(c *call, form *ruleForm, name string) error {
	switch {
	case form.Door != 0:
		door, err := a.Admin.Door(c.ctx, c.who, form.Door)
		form.ChosenDoor = choice{Value: fmt.Sprint(form.Door), Label: cmp.Or(door.Name, name)}
		return unlessHidden(err)
	case form.Key != "":
		key, err := a.Admin.Key(c.ctx, c.who, form.Key)
		form.ChosenKey = choice{Value: string(form.Key), Label: keyName(form.Key, key.Label)}
		return unlessHidden(err)
	default:
		return nil
	}
}

func (a *app) saveRule(c *call) (proposal, error) {
	was, err := stored(c, a.Admin.Rule)
	_, patch := readRecord(c, schema.Rules, "effect", "schedule")
	var rule decision.Rule
	if c.text("for") == "person" {
		rule.Person = number[decision.PersonID](c, "person")
	} else {
		rule.Group = number[decision.GroupID](c, "group")
	}
	if rule.Person == 0 && rule.Group == 0 {
		c.reject("choose whom the rule is for")
	}
	switch tree, id, _ := strings.Cut(c.text("target"), ":"); decision.Kind(tree) {
	case decision.KindDoorGroup:
		rule.DoorGroup = parseNumber[decision.GroupID](c, "door group", id)
	case decision.KindKeyGroup:
		rule.KeyGroup = parseNumber[decision.GroupID](c, "key group", id)
	case decision.KindDoor:
		rule.Door = number[decision.DoorID](c, "door")
	case decision.KindKey:
		rule.Key = c.key()
	default:
	}
	if rule.DoorGroup == 0 && rule.KeyGroup == 0 && rule.Door == 0 && rule.Key == "" {
		c.reject("choose the doors or keys that the rule is about")
	}
	withDates := usualFields().read(c)
	edit := admin.Save(schema.Rules, was.ID, func(r *decision.Rule) {
		patch(r)
		r.Group, r.Person, r.DoorGroup, r.KeyGroup = rule.Group, rule.Person, rule.DoorGroup, rule.KeyGroup
		v := withDates(r.Validity())
		r.Door, r.Key, r.ValidFrom, r.ValidUntil = rule.Door, rule.Key, v.From, v.Until
	})
	return proposal{edit: edit, done: done("The rule is saved.")}, err
}

func (a *app) removeRule(c *call) (removal, error) {
	rule, err := stored(c, a.Admin.Rule)
	return removal{
		proposal{edit: admin.Delete(schema.Rules, rule.ID), done: done("The rule is deleted.")},
		c.T("Delete this rule?"), c.ruleSentence(rule), rule.Version(),
	}, err
}

type siteForm struct {
	decision.Site
	Groups tree
	Stamp  etag.Tag
}

func (a *app) siteForm(c *call) (reply, error) {
	site, err := a.Admin.Site(c.ctx, c.who)
	groups, groupsErr := a.tree(c, peopleTree)
	return page{"access-site", siteForm{site, groups, etag.Of(site)}}, cmp.Or(err, groupsErr)
}

// ruleSentence says all that a rule does.
func (c *call) ruleSentence(rule admin.Rule) string {
	who := cmp.Or(rule.Who, c.T("one person"))
	parts := []string{c.T("Allow %s to %s", rule.What, who)}
	if rule.Effect == decision.Deny {
		parts[0] = c.T("Deny %s to %s", rule.What, who)
	}
	if rule.ScheduleName != "" {
		parts = append(parts, c.T("during %v", rule.ScheduleName))
	}
	if dates := c.clock().dates(rule.Validity()); dates != "" {
		parts = append(parts, dates)
	}
	return strings.Join(parts, ", ") + "."
}

func saveSite(c *call) (proposal, error) {
	_, patch := readRecord(c, schema.Site, "overdue_blocks")
	exempt := numbers[decision.GroupID](c, "exempt")
	edit := admin.Change(schema.Site, "", func(site *decision.Site) {
		patch(site)
		site.LockdownExempt = exempt
	})
	return proposal{edit: edit, done: done("The site's settings are saved.")}, nil
}
