package main

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	"github.com/cedar-policy/cedar-go"

	"github.com/keyward-project/keyward/decision"
)

// The peers get the nearest policy that they state naturally: both trees and
// every rule, with any deny beating any allow. They are spared qualifications,
// and also schedules, dates and blocks, which are settled for one moment beforehand.

// midweek is a moment at which every schedule of a sample policy holds.
func midweek() decision.Moment {
	return decision.At(time.Date(2027, time.March, 10, 12, 0, 0, 0, time.UTC))
}

// checker answers whether a badge opens a door.
type checker func(decision.Badge, decision.DoorID) (bool, error)

// subject names a badge, a person, a door or a group in a peer.
type subject struct{ kind, id string }

func numbered[ID ~int64](kind string, id ID) subject {
	return subject{kind, strconv.FormatInt(int64(id), 10)}
}

func (s subject) String() string { return s.kind + ":" + s.id }
func (s subject) uid() cedar.EntityUID {
	return cedar.NewEntityUID(cedar.EntityType(s.kind), cedar.String(s.id))
}

// graph is a policy as the peers take it. Who and where give the parents of
// everything on the side of people, and on that of doors.
type graph struct {
	who, where map[subject][]subject
	rules      []graphRule
}

type graphRule struct {
	who, where subject
	deny       bool
}

func graphOf(e *decision.Engine) graph {
	g := graph{who: tree(e, decision.KindGroup, "Group"), where: tree(e, decision.KindDoorGroup, "DoorGroup")}
	for person := range e.People() {
		self := numbered("Person", person.ID)
		for _, group := range e.GroupsAt(person, midweek()) {
			g.who[self] = append(g.who[self], numbered("Group", group))
		}
		for _, badge := range person.Badges {
			if inGoodStanding(e, badge) {
				g.who[subject{"Badge", string(badge)}] = []subject{self}
			}
		}
	}
	for door := range e.Doors() {
		self := numbered("Door", door.ID)
		for _, group := range door.Groups {
			g.where[self] = append(g.where[self], numbered("DoorGroup", group))
		}
	}
	for rule := range e.Rules() {
		who := numbered("Group", rule.Group)
		if rule.Person != 0 {
			who = numbered("Person", rule.Person)
		}
		where := numbered("DoorGroup", rule.DoorGroup)
		if rule.Door != 0 {
			where = numbered("Door", rule.Door)
		}
		if !rule.AboutKeys() && e.PhaseOf(rule.Validity(), midweek()) == decision.Current {
			g.rules = append(g.rules, graphRule{who, where, rule.Effect == decision.Deny})
		}
	}
	return g
}

func inGoodStanding(e *decision.Engine, badge decision.Badge) bool {
	owner := e.Identify(badge)
	return owner.Granted && e.CheckPerson(owner.Person, midweek()).Granted
}

func tree(e *decision.Engine, kind decision.Kind, name string) map[subject][]subject {
	parents := map[subject][]subject{}
	for group := range e.Groups(kind) {
		if group.Parent != 0 {
			parents[numbered(name, group.ID)] = []subject{numbered(name, group.Parent)}
		}
	}
	return parents
}

const casbinModel = `
[request_definition]
r = sub, obj
[policy_definition]
p = sub, obj, eft
[role_definition]
g = _, _
g2 = _, _
[policy_effect]
e = some(where (p.eft == allow)) && !some(where (p.eft == deny))
[matchers]
m = g(r.sub, p.sub) && g2(r.obj, p.obj)
`

func newCasbin(g graph) (checker, error) {
	m, err := model.NewModelFromString(casbinModel)
	if err != nil {
		return nil, err
	}
	enforcer, err := casbin.NewEnforcer(m)
	if err != nil {
		return nil, err
	}
	for name, parents := range map[string]map[subject][]subject{"g": g.who, "g2": g.where} {
		var links [][]string
		for child, list := range parents {
			for _, parent := range list {
				links = append(links, []string{child.String(), parent.String()})
			}
		}
		if _, err := enforcer.AddNamedGroupingPolicies(name, links); err != nil {
			return nil, err
		}
	}
	for _, rule := range g.rules {
		effect := "allow"
		if rule.deny {
			effect = "deny"
		}
		if _, err := enforcer.AddPolicy(rule.who.String(), rule.where.String(), effect); err != nil {
			return nil, err
		}
	}
	return func(badge decision.Badge, door decision.DoorID) (bool, error) {
		return enforcer.Enforce(subject{"Badge", string(badge)}.String(), numbered("Door", door).String())
	}, nil
}

func newCedar(g graph) (checker, error) {
	entities := cedar.EntityMap{}
	for _, parents := range []map[subject][]subject{g.who, g.where} {
		for child, list := range parents {
			var uids []cedar.EntityUID
			for _, parent := range list {
				uids = append(uids, parent.uid())
			}
			entities[child.uid()] = cedar.Entity{UID: child.uid(), Parents: cedar.NewEntityUIDSet(uids...)}
		}
	}
	var text strings.Builder
	for _, rule := range g.rules {
		effect := "permit"
		if rule.deny {
			effect = "forbid"
		}
		fmt.Fprintf(&text, "%s (principal in %s, action, resource in %s);\n", effect, rule.who.uid(), rule.where.uid())
	}
	policies, err := cedar.NewPolicySetFromBytes("policy", []byte(text.String()))
	if err != nil {
		return nil, err
	}
	return func(badge decision.Badge, door decision.DoorID) (bool, error) {
		answer, diagnostic := cedar.Authorize(policies, entities, cedar.Request{
			Principal: subject{"Badge", string(badge)}.uid(), Action: subject{"Action", "open"}.uid(), Resource: numbered("Door", door).uid(),
		})
		if len(diagnostic.Errors) > 0 {
			return false, fmt.Errorf("cedar: %v", diagnostic.Errors)
		}
		return answer == cedar.Allow, nil
	}, nil
}
