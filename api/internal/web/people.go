package web

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// personEvents is how much of a person's history their page shows.
const personEvents = 8

func (a *app) peopleRoutes() []route {
	view := can(authz.View, authz.People)
	return slices.Concat([]route{
		{"GET /people", view, a.people},
		{"GET /people/{id}", view, a.person},
	}, a.personFormRoutes(), a.termRoutes(), a.privacyRoutes(), a.badgeRoutes(), a.codeRoutes(), a.visitorRoutes(), a.loginRoutes())
}

func personPath(id decision.PersonID) string { return fmt.Sprintf("/people/%d", id) }

// personRow is a person at one time on the site's clock.
type personRow struct {
	admin.Person
	now         time.Time
	Unconfirmed admin.Unconfirmed
}

// Standing says whether the person's own record lets them in.
func (p personRow) Standing() tag {
	switch {
	case p.Disabled && p.Unconfirmed.Record:
		return tag{toneWarn, "clock", locale.T("Disabled, not confirmed")}
	case p.Disabled:
		return tag{toneBad, "blocked", locale.T("Disabled")}
	case phaseAt(p.Validity(), p.now) == decision.Ended:
		return tag{toneWarn, "clock", locale.T("Expired")}
	case phaseAt(p.Validity(), p.now) == decision.NotStarted:
		return tag{toneInfo, "clock", locale.T("Not yet valid")}
	default:
		return tag{toneGood, "check", locale.T("Active")}
	}
}

// Awaits reports whether some gateway has yet to confirm that a badge is blocked, or unblocked.
func (p personRow) Awaits(badge decision.Badge) bool {
	return slices.Contains(p.Unconfirmed.Badges, badge)
}

// Blocked counts the person's blocked badges, and Working the others.
func (p personRow) Blocked() int { return len(p.Badges) - p.Working() }

func (p personRow) Working() (n int) {
	for _, badge := range p.Badges {
		if !badge.Blocked {
			n++
		}
	}
	return n
}

// FaultyEmail reports whether the address is one that would be refused today.
func (p personRow) FaultyEmail() bool { return !schema.IsAddress(p.Email) }

func (p personRow) Initials() string { return initials(p.Name) }

// initials returns the first letters of a name's first two words.
func initials(name string) string {
	var letters []rune
	for _, word := range strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsMark(r) && r != '\'' }) {
		letters = append(letters, unicode.ToUpper([]rune(word)[0]))
	}
	return string(letters[:min(len(letters), 2)])
}

type peoplePage struct {
	People []personRow
	Total  int
	Groups tree
	Query  admin.PeopleQuery
	Pager  pager
}

func (a *app) people(c *call) (reply, error) {
	query := admin.PeopleQuery{Window: c.window(), Search: c.text("q"), Group: number[decision.GroupID](c, "group"), ByName: true}
	if c.err != nil {
		return nil, c.err
	}
	found, err := a.Admin.People(c.ctx, c.who, query)
	if err != nil {
		return nil, err
	}
	p := peoplePage{Total: found.Total, Query: query, Pager: c.pager(found.Total)}
	if p.People, err = a.personRows(c, found.Items...); err != nil {
		return nil, err
	}
	p.Groups, err = a.tree(c, peopleTree)
	return page{"people", p}, err
}

func (a *app) personRows(c *call, people ...admin.Person) ([]personRow, error) {
	var ids []decision.PersonID
	for _, person := range people {
		ids = append(ids, person.ID)
	}
	unconfirmed, err := a.Admin.UnconfirmedOf(c.ctx, c.who, ids...)
	var rows []personRow
	for _, person := range people {
		c.expect(unconfirmed[person.ID].Confirmation)
		rows = append(rows, personRow{person, c.now, unconfirmed[person.ID]})
	}
	return rows, err
}

// personPage leaves empty the parts that the viewer may not see.
type personPage struct {
	personRow
	Tree   tree
	Access admin.Access
	Login  account.Login
	Held   []admin.Key
	Rules  []admin.Rule
	Events []eventRow

	MembershipList, QualificationList termList
	// Exports says that the viewer may export all that is held about the person.
	Exports bool
	Codes   []codeRow
	Keeper  keeperRow
}

// Doors and Keys are the start of what the person may have now.
func (p personPage) Doors() shortList {
	var names []string
	for _, door := range p.Access.Doors {
		names = append(names, door.Name)
	}
	return shorten(names)
}

func (p personPage) Keys() shortList {
	var names []string
	for _, key := range p.Access.Keys {
		names = append(names, keyName(key.ID, key.Label))
	}
	return shorten(names)
}

func (a *app) person(c *call) (reply, error) {
	id := pathID[decision.PersonID](c)
	access, err := a.Admin.Access(c.ctx, c.who, id, c.now)
	if err != nil {
		return nil, err
	}
	person, err := a.personRows(c, access.Person)
	if err != nil {
		return nil, err
	}
	groups, groupsErr := a.tree(c, peopleTree)
	login, loginErr := a.Accounts.Login(c.ctx, c.who, id)
	held, heldErr := a.Admin.Keys(c.ctx, c.who.WithoutOwnKeys(), admin.KeyQuery{Holder: id, State: decision.Issued})
	rules, rulesErr := a.Admin.Rules(c.ctx, c.who, admin.RuleQuery{Person: id})
	events, eventsErr := a.Admin.Events(c.ctx, c.who, store.Filter{Person: id, NewestFirst: true, Limit: personEvents})
	rows, rowsErr := a.eventRows(c, events.Items...)
	codes, codesErr := a.codeRows(c, id)
	groupTerms, groupTermsErr := a.termList(c, memberships(), access.Person)
	heldTerms, heldTermsErr := a.termList(c, heldQualifications(), access.Person)
	keeper, keeperErr := a.Sources.KeeperOf(c.ctx, c.who, id)
	search.SortIn(c.Locale, access.Doors, func(d admin.Door) string { return d.Name })
	return page{"person", personPage{person[0], groups, access, login, held.Items, rules.Items, rows, groupTerms, heldTerms, admin.CanExportPeople(c.who), codes, keeperRowOf(c, keeper)}},
		errors.Join(groupTermsErr, heldTermsErr, groupsErr, unlessHidden(loginErr), unlessHidden(heldErr), unlessHidden(rulesErr), unlessHidden(eventsErr), rowsErr, codesErr, keeperErr)
}

// personOf finds the person that the path names.
func (a *app) personOf(c *call) (admin.Person, error) {
	return a.Admin.Person(c.ctx, c.who, pathID[decision.PersonID](c))
}
