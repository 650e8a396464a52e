package rest

import (
	"context"
	"time"

	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/reports"
)

type reportQuery struct {
	Name string `path:"name"`
	Searching
	Since  time.Time      `query:"since" doc:"Included."`
	Until  time.Time      `query:"until" doc:"Not included."`
	Format reports.Format `query:"format" enum:"csv,xlsx,pdf" default:"csv"`
}

type subscriptionOrder struct{ Body reports.Order }

func (r *router) reportRoutes() {
	reads := can(authz.View, authz.Events).or(can(authz.View, authz.Keys))
	// Someone who is left with the role user can still stop their e-mails.
	subscribes := can(authz.View, authz.Events).or(canKeys(authz.View))
	serve(r, route{"GET /api/reports", "List the reports that you may run", reads},
		func(_ context.Context, who authz.Principal, _ *struct{}) ([]reports.Report, error) {
			return reports.For(who), nil
		})
	serveRaw(r, route{"GET /api/reports/{name}", "A report, as a file", reads},
		[]string{reports.CSV.ContentType(), reports.Workbook.ContentType(), reports.PDF.ContentType()},
		func(ctx context.Context, who authz.Principal, in *reportQuery, out *stream) error {
			table, err := r.Reports.Run(ctx, who, reports.Query{Report: in.Name, Since: in.Since, Until: in.Until, Search: in.Search})
			if err != nil {
				return err
			}
			return r.Reports.Write(ctx, out.download(in.Format.ContentType(), table.FileName(in.Format)), table, in.Format)
		})
	serve(r, route{"GET /api/me/subscriptions", "List the reports that are mailed to you", subscribes},
		func(ctx context.Context, who authz.Principal, _ *struct{}) ([]reports.Subscription, error) {
			return r.Reports.Subscriptions(ctx, who)
		})
	serve(r, route{"POST /api/me/subscriptions", "Have a report mailed to you", reads},
		func(ctx context.Context, who authz.Principal, in *subscriptionOrder) (Done, error) {
			id, err := r.Reports.Subscribe(ctx, who, in.Body)
			return Done{Success: true, Message: "The report will be mailed to you.", ID: id}, err
		}, created)
	serveAction(r, route{"DELETE /api/me/subscriptions/{id}", "Stop a report's e-mails", subscribes}, "The e-mails are stopped.",
		func(ctx context.Context, who authz.Principal, in *byID[int64]) error {
			return r.Reports.Unsubscribe(ctx, who, in.ID)
		})
}
