package web

import (
	"errors"
	"io"
	"time"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/reports"
)

const reportsPath = "/history/reports"

var (
	reportsAccess = access{allows: reports.CanRunAny}
	// reportsMenuAccess is for those who cannot get to the reports through History.
	reportsMenuAccess = access{allows: func(p authz.Principal) bool { return !p.Can(authz.Events, authz.View) && reports.CanRunAny(p) }}
)

func (a *app) reportRoutes() []route {
	return []route{
		{"GET " + reportsPath, signedIn, a.reportList},
		{"GET " + reportsPath + "/{name}", reportsAccess, a.report},
		{"GET " + reportsPath + "/{name}/file", reportsAccess, a.reportFile},
		{"GET " + reportsPath + "/{name}/mail", reportsAccess, a.subscriptionForm},
		{"POST " + reportsPath + "/{name}/mail", reportsAccess, a.subscribe},
		{"POST /history/subscriptions/{id}/stop", signedIn, a.unsubscribe},
	}
}

type reportsPage struct {
	Reports       []reports.Report
	Subscriptions []reports.Subscription
}

func (a *app) reportList(c *call) (reply, error) {
	subscriptions, err := a.Reports.Subscriptions(c.ctx, c.who)
	// Someone who has lost their roles may still see why their e-mails fail, and stop them.
	if err == nil && len(subscriptions) == 0 && !reports.CanRunAny(c.who) {
		err = errNotAllowed
	}
	return page{"reports", reportsPage{reports.For(c.who), subscriptions}}, err
}

// runReport runs the report in the address. Its period has a first and a last day,
// and without either is this month or, with month=last, the one before.
func (a *app) runReport(c *call) (*reports.Table, error) {
	report, err := reports.Find(c.who, c.r.PathValue("name"))
	if err != nil {
		return nil, err
	}
	first, end := c.date("from"), c.date("to")
	if !end.IsZero() {
		end = end.AddDays(1)
	}
	var period reports.Period
	switch {
	case c.err != nil:
		return nil, c.err
	case !report.Periodic:
	case !first.IsZero() || !end.IsZero():
		period = reports.Days(first, end, c.now.Location())
	case c.text("month") == "last":
		period = reports.MonthOf(reports.MonthOf(c.now).Since.Add(-time.Hour))
	default:
		period = reports.MonthOf(c.now)
	}
	return a.Reports.Run(c.ctx, c.who, reports.Query{Report: report.Name, Since: period.Since, Until: period.Until, Search: c.text("q")})
}

type reportPage struct {
	Table *reports.Table
	// Sheet has one page of the rows. If they are too many to show, Refusal says so.
	Sheet       reports.Sheet
	Refusal     string
	Pager       pager
	First, Last decision.Date
	CanMail     bool
}

// File returns the address of what the page shows, in a format.
func (p reportPage) File(format string) string {
	return link(reportsPath+"/"+p.Table.Name+"/file", "format", format, "from", p.First, "to", p.Last, "q", p.Table.Query.Search)
}

func (a *app) report(c *call) (reply, error) {
	table, err := a.runReport(c)
	if err != nil {
		return nil, err
	}
	data := reportPage{Table: table, CanMail: a.Reports.CanSubscribe(c.who)}
	if since := table.Query.Since; !since.IsZero() {
		data.First = decision.DateOf(since)
	}
	if until := table.Query.Until; !until.IsZero() {
		data.Last = decision.DateOf(until).AddDays(-1)
	}
	if data.Sheet, err = table.Sheet(); errors.Is(err, errkind.ErrInvalid) {
		data.Refusal, err = sentence(err.Error()), nil
	}
	data.Sheet.Rows, data.Pager = pageOf(c, data.Sheet.Rows)
	return page{"report", data}, err
}

func (a *app) reportFile(c *call) (reply, error) {
	table, err := a.runReport(c)
	if err != nil {
		return nil, err
	}
	format := reports.Format(c.text("format"))
	return download{table.FileName(format), format.ContentType(), func(w io.Writer) error { return a.Reports.Write(c.ctx, w, table, format) }}, nil
}

func (a *app) subscriptionForm(c *call) (reply, error) {
	report, err := reports.Find(c.who, c.r.PathValue("name"))
	return page{"report-mail", report}, err
}

func (a *app) subscribe(c *call) (reply, error) {
	at, err := decision.ParseTimeOfDay(c.text("at"))
	if err != nil {
		return nil, invalid("%w", err)
	}
	_, err = a.Reports.Subscribe(c.ctx, c.who, reports.Order{
		Report: c.r.PathValue("name"), Format: reports.Format(c.text("format")), Every: reports.Interval(c.text("every")), At: at, Search: c.text("q"),
	})
	return done("The report will be mailed to you.").to(reportsPath), err
}

func (a *app) unsubscribe(c *call) (reply, error) {
	answer := done("The e-mails are stopped.")
	if !reports.CanRunAny(c.who) {
		answer = answer.to("/")
	}
	return answer, a.Reports.Unsubscribe(c.ctx, c.who, pathID[int64](c))
}
