package web

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// term is a person's membership of a group, or a qualification that they hold.
type term struct {
	ID int64
	decision.Validity
}

// termKind is one of those two lists, and how the pages speak of it.
type termKind struct {
	// Noun is the last part of its forms' path.
	Noun, Icon string
	// Label names the choice.
	Label, AddTitle, ChangeTitle, saved, removed locale.Phrase
	of                                           func(admin.Person) []term
	change                                       func([]term) admin.PersonChange
	choices                                      func(*app, *call) ([]choice, error)
}

func memberships() termKind {
	return termKind{
		Noun: "membership", Icon: "people", Label: locale.T("Group"),
		AddTitle: locale.T("Add to a group for a time"), ChangeTitle: locale.T("Change a membership"),
		saved: locale.T("The membership is saved."), removed: locale.T("The membership is removed."),
		of: func(p admin.Person) (terms []term) {
			for _, m := range p.Memberships {
				terms = append(terms, term{int64(m.Group), decision.Membership(m).Validity()})
			}
			return terms
		},
		change: func(terms []term) admin.PersonChange {
			var list []admin.TimedMembership
			for _, t := range terms {
				list = append(list, admin.TimedMembership{Group: decision.GroupID(t.ID), ValidFrom: t.From, ValidUntil: t.Until})
			}
			return admin.PersonChange{Memberships: &list}
		},
		choices: func(a *app, c *call) (list []choice, _ error) {
			groups, err := a.tree(c, peopleTree)
			for _, group := range groups.All {
				list = append(list, choice{Value: fmt.Sprint(group.ID), Label: group.Indented()})
			}
			return list, err
		},
	}
}

func heldQualifications() termKind {
	return termKind{
		Noun: "qualification", Icon: "verified", Label: locale.T("Qualification"),
		AddTitle: locale.T("Give a qualification"), ChangeTitle: locale.T("Change a qualification"),
		saved: locale.T("The qualification is saved."), removed: locale.T("The qualification is removed."),
		of: func(p admin.Person) (terms []term) {
			for _, held := range p.Qualifications {
				terms = append(terms, term{int64(held.Qualification), decision.HeldQualification(held).Validity()})
			}
			return terms
		},
		change: func(terms []term) admin.PersonChange {
			var list []admin.HeldQualification
			for _, t := range terms {
				list = append(list, admin.HeldQualification{Qualification: decision.QualificationID(t.ID), ValidFrom: t.From, ValidUntil: t.Until})
			}
			return admin.PersonChange{Qualifications: &list}
		},
		choices: func(a *app, c *call) (list []choice, _ error) {
			qualifications, err := a.qualifications(c)
			for _, q := range qualifications {
				list = append(list, choice{Value: fmt.Sprint(q.ID), Label: q.Name})
			}
			return list, err
		},
	}
}

func (a *app) termRoutes() (routes []route) {
	change := can(authz.Change, authz.People)
	for _, kind := range []termKind{memberships(), heldQualifications()} {
		path := "/people/{id}/" + kind.Noun
		routes = append(routes,
			route{"GET " + path, change, func(c *call) (reply, error) { return a.termForm(c, kind) }},
			route{"POST " + path, change, a.editing(func(c *call) (proposal, error) { return a.saveTerm(c, kind) })},
			route{"POST " + path + "/remove", change, a.editing(func(c *call) (proposal, error) { return a.removeTerm(c, kind) })})
	}
	return routes
}

// termList is what the template "terms" takes.
type termList struct {
	termKind
	// Path is that of the form, and empty if the viewer may not change the person.
	Path  string
	Stamp etag.Tag
	Rows  []termRow
	// Offered says that there is anything to choose.
	Offered bool
}

type termRow struct {
	term
	// Row counts from 1. Only together with the person's version does it name the term.
	Row  int
	Name string
}

func (a *app) termList(c *call, kind termKind, person admin.Person) (termList, error) {
	choices, err := kind.choices(a, c)
	list := termList{termKind: kind, Stamp: person.DetailsVersion(), Offered: len(choices) > 0}
	if c.who.Can(authz.People, authz.Change) {
		list.Path = personPath(person.ID) + "/" + kind.Noun
	}
	for i, t := range kind.of(person) {
		row := termRow{term: t, Row: i + 1}
		if j := slices.IndexFunc(choices, func(ch choice) bool { return ch.Value == t.value() }); j >= 0 {
			row.Name = strings.TrimSpace(choices[j].Label)
		}
		list.Rows = append(list.Rows, row)
	}
	return list, err
}

// Timed names memberships, for a list of people.
func (t tree) Timed(list []admin.TimedMembership) (rows []termRow) {
	for _, m := range list {
		if group := t.byID[m.Group]; group != nil {
			rows = append(rows, termRow{term: term{int64(m.Group), decision.Membership(m).Validity()}, Name: group.Name})
		}
	}
	return rows
}

func (t term) value() string { return strconv.FormatInt(t.ID, 10) }

type termForm struct {
	termKind
	Person  admin.Person
	Row     int
	Chosen  string
	Choices []choice
	Dates   validityInputs
}

// storedTerms returns the person of the path, their terms, and the row that the
// address names. Zero is a new one.
func (a *app) storedTerms(c *call, kind termKind) (person admin.Person, terms []term, row int, err error) {
	if person, err = a.personOf(c); err != nil {
		return person, nil, 0, err
	}
	terms, row = kind.of(person), number[int](c, "row")
	// A link or form from before the list changed would hit another term.
	if row != 0 && (c.stamp() != person.DetailsVersion() || row > len(terms)) {
		return person, nil, 0, errkind.Errorf(errkind.ErrConflict, "%s has changed since you opened this (reload the page, and try again)", person.Name)
	}
	return person, terms, row, c.err
}

func (a *app) termForm(c *call, kind termKind) (reply, error) {
	person, terms, row, err := a.storedTerms(c, kind)
	if err != nil {
		return nil, err
	}
	var t term
	if row > 0 {
		t = terms[row-1]
	}
	choices, err := kind.choices(a, c)
	return page{"person-term", termForm{kind, person, row, t.value(), choices, usualFields().inputs(t.Validity)}}, err
}

func (a *app) saveTerm(c *call, kind termKind) (proposal, error) {
	person, terms, row, err := a.storedTerms(c, kind)
	if err != nil {
		return proposal{}, err
	}
	if row == 0 {
		terms, row = append(terms, term{}), len(terms)+1
	}
	t := &terms[row-1]
	t.ID, t.Validity = cmp.Or(number[int64](c, "choice"), t.ID), usualFields().read(c)(t.Validity)
	if t.ID == 0 {
		c.reject("%s: choose one", kind.Label)
	}
	return proposal{edit: changeTerms(person, kind, terms), done: redirect{message: kind.saved}}, nil
}

func (a *app) removeTerm(c *call, kind termKind) (proposal, error) {
	person, terms, row, err := a.storedTerms(c, kind)
	if err != nil || row == 0 {
		return proposal{}, cmp.Or(err, invalid("choose what to remove"))
	}
	return proposal{edit: changeTerms(person, kind, slices.Delete(terms, row-1, row)), done: redirect{message: kind.removed}}, nil
}

// changeTerms replaces the whole list, so it needs the person still as they were read.
func changeTerms(person admin.Person, kind termKind, terms []term) admin.Edit {
	return admin.ChangePerson(person.ID, kind.change(terms)).IfVersion(person.DetailsVersion())
}
