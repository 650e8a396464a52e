package web

import (
	"cmp"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/policy/analysis"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
)

var endingsAccess = either(can(authz.View, authz.People), can(authz.View, authz.Rules))

type endingRow struct {
	analysis.Ending
	// Rule hides the id of the same name. It is zero for any other ending.
	Rule admin.Rule
}

// Tag says what is ending.
func (r endingRow) Tag() tag {
	switch r.Kind {
	case analysis.QualificationEnds:
		return tag{toneWarn, "verified", locale.Verbatim(r.What)}
	case analysis.MembershipEnds:
		return tag{tonePlain, "people", locale.T("Membership of %s", r.What)}
	case analysis.RuleEnds:
		if r.Rule.Effect == decision.Deny {
			return tag{tonePlain, "shield", locale.T("Deny %s", r.Rule.What)}
		}
		return tag{tonePlain, "shield", locale.T("Allow %s", r.Rule.What)}
	default:
		return tag{tonePlain, "person", locale.T("All access")}
	}
}

// Who names the person or, for a group's rule, the group.
func (r endingRow) Who() string { return cmp.Or(r.Name, r.Rule.Who) }

type endingsPage struct {
	Rows        []endingRow
	Total, Days int
	Pager       pager
}

func (a *app) endings(c *call, w admin.Window) (endingsPage, error) {
	found, err := a.Admin.Endings(c.ctx, c.who, analysis.NoticeDays, w)
	p := endingsPage{Total: found.Total, Days: analysis.NoticeDays}
	for _, end := range found.Items {
		row := endingRow{Ending: end}
		if end.Rule != 0 && err == nil {
			row.Rule, err = a.Admin.Rule(c.ctx, c.who, end.Rule)
			err = unlessHidden(err) // it may have just been deleted
		}
		p.Rows = append(p.Rows, row)
	}
	return p, err
}

func (a *app) overviewEndings(c *call, data *overviewPage) (err error) {
	if endingsAccess.allows(c.who) {
		data.Endings, err = a.endings(c, admin.Window{Limit: overviewRows})
	}
	return err
}

func (a *app) allEndings(c *call) (reply, error) {
	p, err := a.endings(c, c.window())
	p.Pager = c.pager(p.Total)
	return page{"ending", p}, cmp.Or(c.err, err)
}
