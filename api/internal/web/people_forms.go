package web

import (
	"cmp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

func (a *app) personFormRoutes() []route {
	create, change, remove := can(authz.Create, authz.People), can(authz.Change, authz.People), can(authz.Delete, authz.People)
	return []route{
		{"GET /people/new", create, a.newPersonForm},
		{"POST /people/new", create, a.editing(addPerson)},
		{"GET /people/{id}/edit", change, a.personForm},
		{"POST /people/{id}/edit", change, a.editing(a.changePerson)},
		{"GET /people/{id}/pin", change, a.aboutPerson("person-pin")},
		{"POST /people/{id}/pin", change, a.editing(setPINs)},
		{"POST /people/{id}/pin/remove", change, a.editing(removePINs)},
		{"GET /people/{id}/delete", remove, a.aboutPerson("person-delete")},
		{"POST /people/{id}/delete", remove, a.withObstacles(a.deletePerson)},
	}
}

// aboutPerson shows a template that needs only the person of the path.
func (a *app) aboutPerson(template string) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		person, err := a.personOf(c)
		return page{template, person}, err
	}
}

type personForm struct {
	admin.Person
	Tree  tree
	Stamp etag.Tag
}

func (a *app) newPersonForm(c *call) (reply, error) {
	groups, err := a.tree(c, peopleTree)
	return page{"person-form", personForm{Person: admin.Person{Groups: onlyGroup(c)}, Tree: groups}}, cmp.Or(err, c.err)
}

func (a *app) personForm(c *call) (reply, error) {
	person, err := a.personOf(c)
	if err != nil {
		return nil, err
	}
	groups, err := a.tree(c, peopleTree)
	return page{"person-form", personForm{person, groups, person.DetailsVersion()}}, err
}

// Dates are the inputs for the person's start and end.
func (f personForm) Dates() validityInputs { return personFields().inputs(f.Validity()) }

// readDetails takes the person as they are stored, or zero for a new one.
func readDetails(c *call, stored admin.Person) admin.PersonChange {
	change := admin.PersonChange{
		Name: new(c.text("name")), Groups: new(numbers[decision.GroupID](c, "groups")), Disabled: new(c.checked("disabled")),
		KeyLimit: new(number[int](c, "key_limit")), ExtraTime: new(c.checked("extra_time")), StaffNumber: new(c.text("staff_number")),
	}
	if c.values.Has("language") {
		change.Language = new(c.text("language"))
	}
	if v := personFields().read(c)(stored.Validity()); v != stored.Validity() {
		change.SetValidity(v)
	}
	if c.who.Sees(authz.Email) {
		change.Email, change.Phone = new(c.text("email")), new(c.text("phone"))
	}
	return change
}

func addPerson(c *call) (proposal, error) {
	return proposal{
		edit: admin.AddPerson(readDetails(c, admin.Person{})), done: done("Added %s.", c.text("name")),
		open: func(id int64) string { return personPath(decision.PersonID(id)) },
	}, nil
}

func (a *app) changePerson(c *call) (proposal, error) {
	person, err := a.personOf(c)
	return proposal{edit: admin.ChangePerson(person.ID, readDetails(c, person)), done: done("Saved %s.", c.text("name"))}, err
}

// setPINs keeps a PIN whose field is left empty.
func setPINs(c *call) (proposal, error) {
	var change admin.PersonChange
	if pin := c.text("pin"); pin != "" {
		change.PIN = &pin
	}
	if pin := c.text("duress_pin"); pin != "" {
		change.DuressPIN = &pin
	}
	if change.PIN == nil && change.DuressPIN == nil {
		return proposal{}, invalid("type a PIN, a duress PIN, or both")
	}
	return proposal{edit: admin.ChangePerson(pathID[decision.PersonID](c), change), done: done("The PIN is set.")}, nil
}

func removePINs(c *call) (proposal, error) {
	change := admin.PersonChange{PIN: new(""), DuressPIN: new("")}
	return proposal{edit: admin.ChangePerson(pathID[decision.PersonID](c), change), done: done("The PINs are removed.")}, nil
}

func (a *app) deletePerson(c *call) (reply, error) {
	person, err := a.personOf(c)
	if err != nil {
		return nil, err
	}
	if c.checked("erase") {
		return done(erasedMessage).to("/people"), a.Admin.Erase(c.ctx, c.who, person.ID, c.stamp())
	}
	_, err = a.Admin.Apply(c.ctx, c.who, admin.Delete(schema.People, person.ID).IfVersion(c.stamp()))
	return done("Deleted %s.", person.Name).to("/people"), err
}
