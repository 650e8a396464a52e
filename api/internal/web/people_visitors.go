package web

import (
	"cmp"
	"html/template"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

const visitorsPath = "/people/visitors"

func (a *app) visitorRoutes() []route {
	create, change := can(authz.Create, authz.People), can(authz.Change, authz.People)
	return []route{
		{"GET " + visitorsPath, can(authz.View, authz.People), a.visitors},
		{"GET /people/invite", create, a.invitationForm},
		{"POST /people/invite", create, a.invite},
		{"GET /people/{id}/pass", change, a.visitForm("visitor-new-pass")},
		{"POST /people/{id}/pass", change, a.replacePass},
		{"GET /people/{id}/extend", change, a.visitForm("visitor-extend")},
		{"POST /people/{id}/extend", change, a.untilConfirmed(locale.T("The new end is on its way to the gateways."), a.editing(extendVisit))},
		{"POST /people/{id}/end", can(authz.Operate, authz.People), a.untilConfirmed(locale.T("The end is on its way to the gateways."), a.editing(endVisit))},
	}
}

// visitRow is a visit in the list, or in a form.
type visitRow struct {
	admin.Visit
	// Mails says that a new pass can be mailed, as far as the viewer may know.
	Mails bool
}

// Standing says how far the visit has come.
func (r visitRow) Standing() tag {
	switch {
	case r.State == admin.VisitEnded && r.Pending:
		return tag{toneWarn, "clock", locale.T("Ended, not confirmed")}
	case r.State == admin.VisitEnded:
		return tag{tonePlain, "blocked", locale.T("Ended")}
	case r.Pending:
		return tag{toneInfo, "clock", locale.T("Not at every gateway yet")}
	case r.State == admin.VisitOver:
		return tag{tonePlain, "clock", locale.T("Over")}
	case r.Pass == 0:
		return tag{toneWarn, "alert", locale.T("No pass")}
	case r.State == admin.VisitExpected:
		return tag{toneInfo, "clock", locale.T("Not begun")}
	default:
		return tag{toneGood, "check", locale.T("Valid")}
	}
}

// Open reports whether the visit has yet to end.
func (r visitRow) Open() bool { return r.State == admin.VisitExpected || r.State == admin.VisitCurrent }

// Places lists the doors and keys.
func (r visitRow) Places() shortList { return shorten(slices.Concat(r.Doors, r.KeyNames())) }

// End is the inputs for the visit's end.
func (r visitRow) End() boundInputs { return usualFields().inputs(r.Validity()).Until }

type visitorsPage struct {
	Visits   []visitRow
	Query    admin.VisitQuery
	Pager    pager
	KeepDays int
}

func (a *app) visitors(c *call) (reply, error) {
	query := admin.VisitQuery{Window: c.window(), Search: c.text("q"), Person: number[decision.PersonID](c, "person")}
	found, err := a.Admin.Visits(c.ctx, c.who, query)
	if err := cmp.Or(c.err, err); err != nil {
		return nil, err
	}
	p := visitorsPage{Query: query, Pager: c.pager(found.Total), KeepDays: a.KeepVisitorsDays}
	for _, visit := range found.Items {
		p.Visits = append(p.Visits, visitRow{Visit: visit})
	}
	if slices.ContainsFunc(found.Items, func(v admin.Visit) bool { return v.Pending }) {
		confirmation, err := a.Admin.Confirmation(c.ctx, c.who, 0)
		if err != nil {
			return nil, err
		}
		c.expect(confirmation)
	}
	return page{"visitors", p}, nil
}

type invitationForm struct {
	Host  choice
	Dates validityInputs
	Mails bool
}

func (a *app) invitationForm(c *call) (reply, error) {
	host, err := a.chosenPerson(c, c.who.Person)
	if host.Label == c.T(chosenPersonLabel) {
		host.Label = c.who.Name // they are outside their own department
	}
	today := decision.Validity{From: decision.BoundOn(decision.DateOf(c.now))}
	return page{"visitor-invite", invitationForm{host, usualFields().inputs(today), a.Admin.Mailer().Configured()}}, err
}

func (a *app) invite(c *call) (reply, error) {
	period := usualFields().read(c)(decision.Validity{})
	in := admin.Invitation{
		Name: c.text("name"), Email: c.text("email"), Language: c.text("language"), Host: number[decision.PersonID](c, "host"),
		ValidFrom: period.From, ValidUntil: period.Until, Doors: numbers[decision.DoorID](c, "doors"),
	}
	for _, key := range c.values["keys"] {
		in.Keys = append(in.Keys, decision.KeyID(key))
	}
	if c.err != nil {
		return nil, c.err
	}
	if c.checked("preview") {
		preview, err := a.preview(c, admin.Invite(in))
		return page{"preview", preview}, err
	}
	return a.makePass(c, admin.Invite(in), true)
}

func (a *app) visitForm(name string) func(*call) (reply, error) {
	return func(c *call) (reply, error) {
		visit, err := a.Admin.Visit(c.ctx, c.who, pathID[decision.PersonID](c))
		return page{name, visitRow{visit, a.Admin.Mailer().Configured() && (visit.Email != "" || !c.who.Sees(authz.Email))}}, err
	}
}

func (a *app) replacePass(c *call) (reply, error) {
	edit := admin.ReplacePass(pathID[decision.PersonID](c), new(number[decision.CodeID](c, "replaces")))
	if c.err != nil {
		return nil, c.err
	}
	return a.makePass(c, edit, c.checked("mail"))
}

// passPage shows a pass once, in answer to the form that made it.
type passPage struct {
	admin.Pass
	Picture  template.HTML
	Mailed   bool
	Warnings []string
}

func (a *app) makePass(c *call, edit admin.Edit, mail bool) (reply, error) {
	result, err := a.Admin.Apply(c.ctx, c.who, edit)
	if err != nil {
		return nil, err
	}
	p := passPage{Pass: result.Pass, Mailed: mail && a.Admin.MailPass(c.ctx, &result)}
	p.Warnings = result.Warnings
	// The pass is stored, so a failure to look must not lose its code.
	if confirmation, err := a.Admin.Confirmation(c.ctx, c.who, 0); err == nil && confirmation.Obstacles().In(c.Locale) != "" {
		p.Warnings = append(p.Warnings, confirmation.Obstacles().In(c.Locale))
	}
	qr, err := p.QR()
	if err != nil {
		return nil, err
	}
	p.Picture = template.HTML(qr.SVG())
	return page{"visitor-pass", p}, nil
}

func extendVisit(c *call) (proposal, error) {
	until := readBound(c, usualFields().untilDay, usualFields().untilTime)(decision.Bound{})
	var seen decision.Bound
	if err := seen.UnmarshalText([]byte(c.text("replaces"))); err != nil {
		c.reject("%v", err)
	}
	return proposal{edit: admin.ExtendVisit(pathID[decision.PersonID](c), until, seen), done: done("The visit has its new end.").to(visitorsPath)}, nil
}

func endVisit(c *call) (proposal, error) {
	return proposal{edit: admin.EndVisit(pathID[decision.PersonID](c)), done: done("The visit is ended.")}, nil
}

// showsVisitors says whether People has the tab, which a site without visitors is spared.
func (a *app) showsVisitors(c *call) bool {
	if path := c.r.URL.Path; path == visitorsPath || !strings.HasPrefix(path, "/people") {
		return path == visitorsPath
	}
	used, _ := a.Admin.HasVisitors(c.ctx, c.who) // the page itself reports a database that fails
	return used
}
