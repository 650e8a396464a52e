package rest

import (
	"context"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/policy/schema"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/etag"
)

// CalendarFields are days that schedules share.
type CalendarFields struct {
	Name   string                `json:"name"`
	Dates  *[]decision.DateRange `json:"dates,omitempty" doc:"Dates, as 2027-06-30, and ranges, as 2027-07-01..2027-08-15. Both ends count. Left out, they stay."`
	Yearly *[]decision.DateRange `json:"yearly,omitempty" doc:"The same, for days that come again in every later year."`
}

type calendar struct {
	ID decision.CalendarID `json:"id"`
	CalendarFields
}

func calendarOf(c decision.Calendar) calendar { return calendar{c.ID, shapeOf[CalendarFields](c)} }

// QualificationFields name something that people hold, and that doors or keys can require.
type QualificationFields struct {
	Name string `json:"name"`
}

type qualification struct {
	ID decision.QualificationID `json:"id"`
	QualificationFields
}

func qualificationOf(q decision.Qualification) qualification {
	return qualification{q.ID, shapeOf[QualificationFields](q)}
}

func (r *router) calendarRoutes() {
	siteWideRoutes[CalendarFields](r, schema.Calendars, calendarOf, "Calendar", "Delete a calendar that no schedule uses")
	siteWideRoutes[QualificationFields](r, schema.Qualifications, qualificationOf, "Qualification",
		"Delete a qualification that no group requires, and take it from those who hold it")
}

// siteWideRoutes serves a kind that belongs to no department, and whose requests have the body Fields.
func siteWideRoutes[Fields any, ID ~int64, R, Shape any](r *router, kind schema.Typed[ID, R], shape func(R) Shape, title, deletion string) {
	path, noun, f := "/api/"+kind.List, kind.Noun(), authz.Function(kind.Function)
	serve(r, route{"GET " + path, "List the " + kind.Plural(), can(authz.View, f)},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]Shape, error) {
			records, err := admin.List(ctx, r.Admin, who, kind)
			return convert(records, shape), err
		})
	serveRecord(r, route{"GET " + path + "/{id}", "One " + noun, can(authz.View, f)},
		func(ctx context.Context, who authz.Principal, in *byID[ID]) (Shape, etag.Tag, error) {
			record, err := admin.Get(ctx, r.Admin, who, kind, in.ID)
			return shape(record), etag.Of(record), err
		})
	serveEdit(r, route{"POST " + path, "Add a " + noun, canEverywhere(authz.Create, f)}, title+" added.",
		func(in *change[Fields]) admin.Edit { return admin.Add(kind, assigning[R](in.Body)) }, created)
	serveEdit(r, route{"PUT " + path + "/{id}", "Replace a " + noun, canEverywhere(authz.Change, f)}, title+" changed.",
		func(in *replacement[ID, Fields]) admin.Edit { return admin.Change(kind, in.ID, assigning[R](in.Body)) })
	serveEdit(r, route{"DELETE " + path + "/{id}", deletion, canEverywhere(authz.Delete, f)}, title+" deleted.",
		func(in *removal[ID]) admin.Edit { return admin.Delete(kind, in.ID) })
}
