package web

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

func (a *app) privacyRoutes() []route {
	erases := access{allows: func(p authz.Principal) bool {
		return p.CanEverywhere(authz.People, authz.Delete) && admin.CanViewDeleted(p)
	}}
	return []route{
		{"POST /people/{id}/export", access{allows: admin.CanExportPeople}, a.exportPerson},
		{"GET /people/deleted", access{allows: admin.CanViewDeleted}, a.deletedPeople},
		{"POST /people/{id}/erase", erases, a.eraseDeleted},
		{"GET /pick/people-in-history", can(authz.View, authz.People), a.pickPeopleInHistory},
	}
}

// exportPerson is a POST because it leaves an event, and reads the whole history.
func (a *app) exportPerson(c *call) (reply, error) {
	id := pathID[decision.PersonID](c)
	return download{fmt.Sprintf("keyward-person-%d.json", id), "application/json", func(w io.Writer) error {
		return a.Admin.ExportPerson(c.ctx, c.who, w, id)
	}}, c.err
}

type deletedPage struct {
	People  []admin.DeletedPerson
	Exports bool
	Pager   pager
}

func (a *app) deletedPeople(c *call) (reply, error) {
	found, err := a.Admin.DeletedPeople(c.ctx, c.who, c.text("q"), c.window())
	return page{"people-deleted", deletedPage{found.Items, admin.CanExportPeople(c.who), c.pager(found.Total)}}, cmp.Or(c.err, err)
}

// eraseDeleted refuses someone whom an import has brought back since the page was drawn.
func (a *app) eraseDeleted(c *call) (reply, error) {
	if _, err := a.personOf(c); !errors.Is(err, errkind.ErrNotFound) {
		return nil, cmp.Or(err, errkind.Errorf(errkind.ErrConflict, "this person is not deleted (erase them on their own page)"))
	}
	return done(erasedMessage).to("/people/deleted"), a.Admin.Erase(c.ctx, c.who, pathID[decision.PersonID](c), "")
}

const erasedMessage = "The person is erased. The history still verifies."

func (a *app) pickPeopleInHistory(c *call) (reply, error) {
	found, err := a.peopleInHistory(c)
	if err != nil {
		return nil, err
	}
	return a.withScannedPeople(c, withRoomFor(c, found, admin.Page[choice]{}))
}

// peopleInHistory offers the deleted after the others, and keeps room for some of them.
func (a *app) peopleInHistory(c *call) (admin.Page[choice], error) {
	window := admin.Window{Limit: maxChoices}
	listed, errListed := a.Admin.People(c.ctx, c.who, admin.PeopleQuery{Window: window, Search: c.text("q"), ByName: true})
	window.Limit = max(maxChoices-len(listed.Items), maxChoices/4)
	deleted, err := a.Admin.DeletedPeople(c.ctx, c.who, c.text("q"), window)
	found := admin.Page[choice]{Total: listed.Total + deleted.Total}
	for _, p := range listed.Items[:min(len(listed.Items), maxChoices-len(deleted.Items))] {
		found.Items = append(found.Items, c.personChoice(p))
	}
	for _, p := range deleted.Items {
		found.Items = append(found.Items, choice{strconv.FormatInt(int64(p.ID), 10), c.deletedName(p.Name), c.T("No. %v", p.ID)})
	}
	return found, cmp.Or(errListed, err)
}

func (c *call) deletedName(name string) string { return c.T("%s (deleted)", name) }
