package web

import (
	"errors"
	"time"

	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// maxPreviewed is how many of the affected people a preview names. It counts them all.
const maxPreviewed = 20

// proposal is the change to the policy that a form asks for.
type proposal struct {
	edit admin.Edit
	done redirect
	// open, if set, gives the path of the record that the edit has added.
	open func(id int64) string
}

// editing makes the handler of a form that changes the policy. With the field
// "preview", it says who would gain and lose, and changes nothing. With
// "stamp", it is refused if the record has changed since the form was shown.
func (a *app) editing(read func(*call) (proposal, error)) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		p, err := read(c)
		if err != nil {
			return nil, err
		}
		if c.err != nil {
			return nil, c.err
		}
		p.edit = p.edit.IfVersion(c.stamp())
		if c.checked("preview") {
			preview, err := a.preview(c, p.edit)
			return page{"preview", preview}, err
		}
		result, err := a.Admin.Apply(c.ctx, c.who, p.edit)
		if p.open != nil {
			p.done.path = p.open(result.ID)
		}
		return p.done.withWarnings(result.Warnings), err
	}
}

// withWarnings adds an edit's warnings to the message, which then stays on the page.
func (r redirect) withWarnings(warnings []string) redirect {
	for _, warning := range warnings {
		r.message, r.warning = locale.Join(" ", r.message, locale.Verbatim(sentence(warning))), true
	}
	return r
}

// preview is what the template "preview" shows.
type preview struct {
	admin.Preview
	Rows     []impactRow
	Unlisted int
}

type impactRow struct {
	Name         string
	Gains, Loses shortList
	// GainedKeysOpen and LostKeysOpen are the doors that the keys among those open.
	GainedKeysOpen, LostKeysOpen shortList
	// GainsFrom and LosesFrom are zero for what changes at once.
	GainsFrom, LosesFrom time.Time
}

func (a *app) preview(c *call, edit admin.Edit) (preview, error) {
	found, err := a.Admin.Preview(c.ctx, c.who, edit, admin.Window{Limit: maxPreviewed})
	if err != nil {
		return preview{}, err
	}
	return a.previewOf(c, found)
}

func (a *app) previewOf(c *call, found admin.Preview) (preview, error) {
	names, err := a.Admin.Directory(c.ctx, c.who)
	return preview{found, c.impactRows(found.People, names), found.Affected - len(found.People)}, err
}

func (c *call) impactRows(people []admin.Impact, names admin.Directory) (rows []impactRow) {
	for _, person := range people {
		rows = append(rows, impactRow{
			person.Name, c.rightsList(person.Gains, names), c.rightsList(person.Loses, names),
			shorten(person.Gains.DoorsByKey), shorten(person.Loses.DoorsByKey), person.GainsFrom, person.LosesFrom,
		})
	}
	return rows
}

func (c *call) rightsList(rights admin.Rights, names admin.Directory) shortList {
	list := rights.Doors
	for _, key := range rights.Keys {
		list = append(list, keyName(key, names.Key(key)))
	}
	for _, badge := range rights.Badges {
		list = append(list, c.T("badge %v", badge))
	}
	return shorten(list)
}

// shortList is the start of a list, and the number of those left out.
type shortList struct {
	First []string
	More  int
}

func shorten(list []string) shortList {
	shown := min(len(list), 6)
	return shortList{list[:shown], len(list) - shown}
}

// removal is a deletion that is shown, with its effects, before it is made.
type removal struct {
	proposal
	// Question asks whether to delete it, and Note says what else goes or stays.
	Question, Note string
	Stamp          etag.Tag
}

// removing makes the two routes of a removal: the question, and its answer.
func (a *app) removing(path string, f authz.Function, find func(*call) (removal, error)) []route {
	ask := func(c *call) (reply, error) {
		r, err := find(c)
		if err != nil {
			return nil, err
		}
		preview, err := a.preview(c, r.edit)
		return page{"remove", removalPage{r, preview, c.r.URL.RequestURI()}}, err
	}
	remove := a.editing(func(c *call) (proposal, error) {
		r, err := find(c)
		return r.proposal, err
	})
	return []route{{"GET " + path, can(authz.Delete, f), ask}, {"POST " + path, can(authz.Delete, f), remove}}
}

type removalPage struct {
	removal
	Preview preview
	Action  string
}

// stamp reads the version of the record that the form showed.
func (f *form) stamp() etag.Tag { return etag.Tag(f.text("stamp")) }

// unlessHidden drops the error of a part of a page that the viewer may not see,
// or that does not exist.
func unlessHidden(err error) error {
	if errors.Is(err, errkind.ErrForbidden) || errors.Is(err, errkind.ErrNotFound) {
		return nil
	}
	return err
}

// mayEdit is for a form that both adds and changes.
func mayEdit(f authz.Function) access { return either(can(authz.Create, f), can(authz.Change, f)) }
