package rest

import (
	"context"
	"fmt"

	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

type deletedQuery struct {
	Paging
	Searching
}

func (r *router) privacyRoutes() {
	exports := access{name: "view people, keys, doors, rules, events and roles for the whole site, with no denied field", allows: admin.CanExportPeople}
	serveRaw(r, route{"GET /api/users/{id}/export", "All that is held about a person", exports}, []string{jsonType},
		func(ctx context.Context, who authz.Principal, in *ByPerson, out *stream) error {
			return r.Admin.ExportPerson(ctx, who, out.download(jsonType, fmt.Sprintf("keyward-person-%d.json", in.ID)), in.ID)
		})
	viewsDeleted := access{name: "view people and events for the whole site", allows: admin.CanViewDeleted}
	servePage(r, route{"GET /api/deleted-users", "List the people who were deleted and not erased", viewsDeleted},
		func(ctx context.Context, who authz.Principal, in *deletedQuery) (admin.Page[admin.DeletedPerson], error) {
			return r.Admin.DeletedPeople(ctx, who, in.Search, in.window())
		})
}
