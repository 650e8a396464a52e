package web

import (
	"cmp"
	"errors"
	"net/http"
	"path"
	"strings"

	"github.com/keyward-project/keyward/internal/policy/ics"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/policy/transfer"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

// importsCalendars is for those who may import, and whose rules reach the whole site.
var importsCalendars = access{allows: func(p authz.Principal) bool {
	return p.Can(authz.People, authz.Create) && p.CanEverywhere(authz.Rules, authz.Change)
}}

type calendarImportPage struct {
	// Name is that of the calendar whose days the file is to replace, if one is chosen.
	Name    string
	Preview *preview
}

func (calendarImportPage) LimitMiB() int { return ics.MaxBytes >> 20 }

func (a *app) calendarImportForm(c *call) (reply, error) {
	calendar, err := storedIn(a, c, schema.Calendars)
	return page{"access-calendar-import", calendarImportPage{Name: calendar.Name}}, err
}

func (a *app) importCalendar(c *call) (reply, error) {
	const limit = ics.MaxBytes + maxForm
	c.r.Body = http.MaxBytesReader(c.w, c.r.Body, limit)
	// All of it fits in memory, so no temporary file is left to remove.
	if _, large := errors.AsType[*http.MaxBytesError](c.r.ParseMultipartForm(limit)); large {
		return nil, invalid("the file is larger than the limit of %d MiB", ics.MaxBytes>>20)
	}
	file, header, err := c.r.FormFile("file")
	if err != nil {
		return nil, invalid("choose a file to import")
	}
	defer file.Close()
	c.values = c.r.Form
	// The calendar may have been renamed since the form was opened.
	chosen, err := storedIn(a, c, schema.Calendars)
	if err != nil {
		return nil, err
	}
	// Under this ending, a file is read as a calendar or not at all.
	name := strings.TrimSuffix(header.Filename, path.Ext(header.Filename)) + ".ics"
	source, err := a.Admin.ReadImport(c.ctx, c.who, file, name, transfer.Options{Locale: c.Locale, Calendar: cmp.Or(chosen.Name, c.text("name"))})
	if err != nil {
		return nil, err
	}
	if c.checked("preview") {
		preview, err := a.preview(c, admin.Import(source))
		return page{"access-calendar-import", calendarImportPage{chosen.Name, &preview}}, err
	}
	result, err := a.Admin.Apply(c.ctx, c.who, admin.Import(source))
	return done("The calendar is imported.").withWarnings(append(result.Notes, result.Warnings...)), err
}
