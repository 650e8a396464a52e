// Package reports makes the site's reports, and mails them on a schedule.
//
// A report is described once, as columns over rows that package admin has already
// cut to the reader's scope (catalogue.go). Running it gives a [Table], from which
// the web app's page and each [Format] follow.
package reports

import (
	"context"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/keyward-project/keyward/decision/reason"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/account"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// MaxSearch is the longest [Query.Search], in characters.
const MaxSearch = 200

// Service is safe for concurrent use, also beside others on the same database.
type Service struct {
	store    *store.Store
	admin    *admin.Service
	accounts *account.Accounts
	// drawing lets one workbook or PDF at a time be made, since each is held whole.
	drawing chan struct{}
}

// New returns the service for a store, which the caller still owns.
func New(db *store.Store, service *admin.Service, accounts *account.Accounts) *Service {
	return &Service{store: db, admin: service, accounts: accounts, drawing: make(chan struct{}, 1)}
}

// Report is an entry of the catalogue.
type Report struct {
	Name    string `json:"name"`
	Title   string `json:"title"`
	Summary string `json:"summary"`
	// Periodic says that it covers a period. Any other shows the present.
	Periodic bool `json:"periodic"`

	// needs are the functions that its reader must be able to view.
	needs []authz.Function
	// fill gives the table its columns and rows, and any notes and chart.
	fill func(context.Context, *admin.Service, authz.Principal, *Table) error
}

func (r Report) allows(who authz.Principal) bool {
	return !slices.ContainsFunc(r.needs, func(f authz.Function) bool { return !who.Can(f, authz.View) })
}

// in returns the report with its title and summary in a language.
func (r Report) in(l *locale.Locale) Report {
	r.Title, r.Summary = l.Lookup(r.Title), l.Lookup(r.Summary)
	return r
}

// For lists the reports that a principal may run.
func For(who authz.Principal) []Report {
	list := slices.DeleteFunc(All(), func(r Report) bool { return !r.allows(who) })
	for i, r := range list {
		list[i] = r.in(who.Locale)
	}
	return list
}

// CanRunAny reports whether a principal may run at least one report.
func CanRunAny(who authz.Principal) bool { return len(For(who)) > 0 }

// Find returns a report that the principal may run.
func Find(who authz.Principal, name string) (Report, error) {
	var names []string
	for _, r := range All() {
		switch {
		case r.Name != name:
			names = append(names, r.Name)
		case r.allows(who):
			return r.in(who.Locale), nil
		default:
			return r.in(who.Locale), message.NewError(errkind.ErrForbidden, reason.New("report_forbidden", reason.Text("report", name)))
		}
	}
	return Report{}, message.NewError(errkind.ErrNotFound,
		reason.New("report_unknown", reason.Text("report", name), reason.Text("reports", strings.Join(names, ", "))))
}

// Query chooses a report and its rows.
type Query struct {
	Report string
	// Since is included and Until is not. Either may be zero, for no limit.
	Since, Until time.Time
	// Search keeps the rows that have all of its words.
	Search string
}

func (q Query) check(r Report) error {
	switch {
	case !r.Periodic && (!q.Since.IsZero() || !q.Until.IsZero()):
		return message.NewError(errkind.ErrInvalid, reason.New("report_has_no_period", reason.Text("report", r.Name)))
	case !q.Until.IsZero() && !q.Until.After(q.Since):
		return message.NewError(errkind.ErrInvalid, reason.New("report_period_empty"))
	case utf8.RuneCountInString(q.Search) > MaxSearch || !utf8.ValidString(q.Search) || strings.ContainsRune(q.Search, 0):
		return message.NewError(errkind.ErrInvalid, reason.New("report_search_faulty", reason.Number("limit", MaxSearch)))
	}
	return nil
}

// Run returns a report as the principal may see it. Its rows are read under ctx.
func (s *Service) Run(ctx context.Context, who authz.Principal, q Query) (*Table, error) {
	r, err := Find(who, q.Report)
	if err != nil {
		return nil, err
	}
	if err := q.check(r); err != nil {
		return nil, err
	}
	zone, err := s.admin.Location(ctx)
	if err != nil {
		return nil, err
	}
	t := &Table{Report: r, Query: q, Made: time.Now().In(zone), locale: who.Locale}
	if err := s.noteSilence(ctx, who, t); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(r.needs, func(f authz.Function) bool { return !who.CanEverywhere(f, authz.View) }) {
		t.Notes = append(t.Notes, t.locale.T("This covers your department, not the whole site."))
	}
	if err := r.fill(ctx, s.admin, who.WithoutOwnKeys(), t); err != nil {
		return nil, err
	}
	return t, nil
}

// noteSilence warns of the gateways that may have more to tell about the period.
func (s *Service) noteSilence(ctx context.Context, who authz.Principal, t *Table) error {
	silent, err := s.admin.SilentGateways(ctx, who)
	for _, g := range silent {
		switch {
		case g.Gateway == "":
			t.Warnings = append(t.Warnings, t.locale.T("A gateway is offline, so what has lately happened there is missing."))
		case g.Reported.IsZero():
			t.Warnings = append(t.Warnings, t.locale.T("The gateway %q has never reported, so what has happened there is missing.", g.Gateway))
		case t.Query.Until.IsZero() || g.Reported.Before(t.Query.Until):
			t.Warnings = append(t.Warnings,
				t.locale.T("The gateway %q is offline, so what has happened there since %s is missing.", g.Gateway, t.clock(g.Reported)))
		}
	}
	return err
}
