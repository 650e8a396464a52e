package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// maxChoices is how many choices a picker shows at once.
const maxChoices = 8

// picker is a field for choosing from a list too long for a <select>. Templates
// make one with the function picker, and refine it through its methods.
type picker struct {
	Name, Label, Source               string
	Placeholder                       locale.Phrase
	Chosen                            []choice
	IsRequired, IsMultiple, IsFocused bool
}

// newPicker takes the path of a route that answers with [choices].
func newPicker(name, label, source string) picker {
	return picker{Name: name, Label: label, Source: source, Placeholder: locale.T("Type to search")}
}

func (p picker) Required() picker { p.IsRequired = true; return p }
func (p picker) Focused() picker  { p.IsFocused = true; return p }

func (p picker) Hint(placeholder string) picker {
	p.Placeholder = locale.Verbatim(placeholder)
	return p
}

// With starts the picker with a choice, unless that is zero.
func (p picker) With(chosen choice) picker { p.Chosen = []choice{chosen}; return p }

// Many lets the picker hold several choices, starting with these.
func (p picker) Many(chosen []choice) picker { p.IsMultiple, p.Chosen = true, chosen; return p }

// One is the choice of a picker that holds a single one.
func (p picker) One() choice {
	if p.IsMultiple || len(p.Chosen) == 0 {
		return choice{}
	}
	return p.Chosen[0]
}

type choice struct {
	Value string `json:"value"`
	Label string `json:"label"`
	Hint  string `json:"hint,omitempty"`
}

// choices is the answer to a picker's search, which is in the field "q".
type choices struct {
	Choices []choice `json:"choices"`
	Note    string   `json:"note,omitempty"`
	// Scanned says that the search is the whole card, number or code of the first
	// choice, and Card that it is a card. Refused says that it must pick nobody.
	Scanned bool `json:"scanned,omitempty"`
	Card    bool `json:"card,omitempty"`
	Refused bool `json:"refused,omitempty"`
}

func choicesOf[T any](c *call, found admin.Page[T], describe func(T) choice) choices {
	list := choices{Choices: []choice{}}
	for _, item := range found.Items {
		list.Choices = append(list.Choices, describe(item))
	}
	if more := found.Total - len(found.Items); more > 0 {
		list.Note = c.N(more, "%s more. Keep typing.", "%s more. Keep typing.")
	} else if found.Total == 0 {
		list.Note = c.T("Nothing matches.")
	}
	return list
}

func (ch choices) send(_ *app, c *call) error {
	c.w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(c.w).Encode(ch) // fails only if the client has gone
	return nil
}

func (a *app) pickerRoutes() []route {
	return []route{
		{"GET /pick/people", can(authz.View, authz.People), a.pickPeople},
		{"GET /pick/groups", can(authz.View, authz.People), a.pickFromTree(peopleTree)},
		{"GET /pick/door-groups", can(authz.View, authz.Doors), a.pickFromTree(doorTree)},
		{"GET /pick/key-groups", can(authz.View, authz.Keys), a.pickFromTree(keyTree)},
		{"GET /pick/doors", can(authz.View, authz.Doors), a.pickDoors},
		{"GET /pick/keys", can(authz.View, authz.Keys), a.pickKeys},
		{"GET /pick/borrowers", operatesKeys, a.pickBorrowers},
	}
}

func (a *app) pickPeople(c *call) (reply, error) {
	found, err := a.Admin.People(c.ctx, c.who, admin.PeopleQuery{Window: admin.Window{Limit: maxChoices}, Search: c.text("q"), ByName: true})
	if err != nil {
		return nil, err
	}
	return a.withScannedPeople(c, choicesOf(c, found, c.personChoice))
}

// personChoice gives the id too, which tells namesakes apart.
func (c *call) personChoice(p admin.Person) choice {
	hint := c.T("No. %v", p.ID)
	if p.StaffNumber != "" {
		hint += " · " + c.T("staff no. %v", p.StaffNumber)
	}
	if p.Email != "" {
		hint += " · " + p.Email
	}
	if p.Visitor {
		hint += " · " + c.T("visitor")
	}
	if p.Disabled {
		hint += " · " + c.T("disabled")
	}
	return choice{strconv.FormatInt(int64(p.ID), 10), p.Name, hint}
}

// pickDoors gives each door's id or, with "by=name", its name, as events have it.
func (a *app) pickDoors(c *call) (reply, error) {
	found, err := a.Admin.Doors(c.ctx, c.who, admin.DoorQuery{Window: admin.Window{Limit: maxChoices}, Search: c.text("q"), ByName: true})
	return choicesOf(c, found, func(d admin.Door) choice {
		if c.text("by") == "name" {
			return choice{d.Name, d.Name, d.Location}
		}
		return choice{fmt.Sprint(d.ID), d.Name, d.Location}
	}), err
}

func (a *app) pickKeys(c *call) (reply, error) {
	found, err := a.Admin.Keys(c.ctx, c.who.WithoutOwnKeys(), admin.KeyQuery{Window: admin.Window{Limit: maxChoices}, Search: c.text("q")})
	if err != nil {
		return nil, err
	}
	return a.withScannedKey(c, choicesOf(c, found, keyChoice), keyChoice)
}

func (a *app) pickBorrowers(c *call) (reply, error) {
	found, err := a.Admin.Borrowers(c.ctx, c.who, c.key(), c.text("q"), admin.Window{Limit: maxChoices})
	if err != nil {
		return nil, err
	}
	list := choicesOf(c, found, c.someoneChoice)
	if found.Total == 0 {
		list.Note = c.T("Nobody of that name may have this key now.")
	}
	return a.withScannedBorrower(c, list)
}

// chosenPersonLabel stands for a name that the viewer may not see.
const chosenPersonLabel = "The chosen person"

// chosenPerson is what a picker shows for a person who is named in the address.
func (a *app) chosenPerson(c *call, id decision.PersonID) (choice, error) {
	if id == 0 {
		return choice{}, nil
	}
	person, err := a.Admin.Person(c.ctx, c.who, id)
	if errors.Is(err, errkind.ErrNotFound) || errors.Is(err, errkind.ErrForbidden) {
		person = admin.Person{ID: id, Name: c.T(chosenPersonLabel)}
		former, err := a.Admin.FormerPerson(c.ctx, c.who, id)
		if err == nil {
			person.Name = c.deletedName(former.Name)
		}
		return c.personChoice(person), unlessHidden(err)
	}
	return c.personChoice(person), err
}
