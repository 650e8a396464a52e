package web

import (
	"cmp"
	"html/template"
	"slices"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/qrcode"
)

// endedCodes is how many of a person's expired and revoked codes their page shows.
const endedCodes = 3

func (a *app) codeRoutes() []route {
	change := can(authz.Change, authz.People)
	return []route{
		{"GET /people/{id}/code", change, a.codeForm},
		{"POST /people/{id}/code", change, a.makeCode},
		{"POST /codes/{id}/revoke", can(authz.Operate, authz.People), a.untilConfirmed(locale.T("The revocation is on its way to the gateways."), a.editing(revokeCode))},
	}
}

type codeForm struct {
	admin.Person
	Dates validityInputs
}

func (a *app) codeForm(c *call) (reply, error) {
	person, err := a.personOf(c)
	return page{"person-code", codeForm{person, usualFields().inputs(decision.Validity{})}}, err
}

// codeMadePage shows a code once, in answer to the form that made it.
type codeMadePage struct {
	admin.NewCode
	Period   string
	Person   admin.Person
	QR       template.HTML
	Warnings []string
}

func (a *app) makeCode(c *call) (reply, error) {
	period := usualFields().read(c)(decision.Validity{})
	terms := admin.CodeTerms{ValidFrom: period.From, ValidUntil: period.Until, Uses: number[int](c, "uses")}
	person, err := a.personOf(c)
	if err := cmp.Or(err, c.err); err != nil {
		return nil, err
	}
	result, err := a.Admin.Apply(c.ctx, c.who, admin.AddCode(person.ID, terms))
	if err != nil {
		return nil, err
	}
	p := codeMadePage{NewCode: result.Code, Period: c.clock().dates(decision.Validity{From: result.Code.ValidFrom, Until: result.Code.ValidUntil}), Person: person}
	for _, warning := range result.Warnings {
		p.Warnings = append(p.Warnings, sentence(warning))
	}
	// The code is stored, so a failure to look must not lose its digits.
	if status, err := a.Admin.Code(c.ctx, c.who, result.Code.ID); err == nil && status.Confirmation.Obstacles().In(c.Locale) != "" {
		p.Warnings = append(p.Warnings, status.Confirmation.Obstacles().In(c.Locale))
	}
	qr, err := qrcode.New(result.Code.QRText())
	if err != nil {
		return nil, err
	}
	p.QR = template.HTML(qr.SVG())
	return page{"person-code-made", p}, nil
}

func revokeCode(c *call) (proposal, error) {
	return proposal{edit: admin.RevokeCode(pathID[decision.CodeID](c)), done: done("The code is revoked.")}, nil
}

// codeRow is a code on its person's page.
type codeRow struct{ admin.Code }

// Ended reports whether the code will never open anything again, except to return a key.
func (r codeRow) Ended() bool { return r.State == admin.CodeExpired || r.State == admin.CodeRevoked }

// Period says when the code works.
func (r codeRow) Period() decision.Validity {
	return decision.Validity{From: r.ValidFrom, Until: r.ValidUntil}
}

// Standing says whether the code itself is good.
func (r codeRow) Standing() tag {
	switch {
	case r.State == admin.CodeRevoked && r.Pending:
		return tag{toneWarn, "clock", locale.T("Revoked, not confirmed")}
	case r.State == admin.CodeRevoked:
		return tag{toneBad, "blocked", locale.T("Revoked")}
	case r.State == admin.CodeExpired:
		return tag{tonePlain, "clock", locale.T("Expired")}
	case r.State == admin.CodeSpent:
		return tag{tonePlain, "minus", locale.T("Used up")}
	case r.Pending:
		return tag{toneInfo, "clock", locale.T("Not at every gateway yet")}
	case r.State == admin.CodeNotYetValid:
		return tag{toneInfo, "clock", locale.T("Not yet valid")}
	default:
		return tag{toneGood, "check", locale.T("Valid")}
	}
}

// codeRows returns a person's codes, newest first, less the older of those that have ended.
func (a *app) codeRows(c *call, person decision.PersonID) ([]codeRow, error) {
	codes, err := a.Admin.Codes(c.ctx, c.who, admin.CodeQuery{Window: admin.Everything(), Person: person})
	var rows []codeRow
	ended := 0
	for _, code := range codes.Items {
		row := codeRow{code}
		if row.Ended() && !row.Pending {
			ended++
		}
		if !row.Ended() || row.Pending || ended <= endedCodes {
			rows = append(rows, row)
		}
	}
	if i := slices.IndexFunc(rows, func(r codeRow) bool { return r.Pending }); i >= 0 && err == nil {
		var status admin.CodeStatus
		status, err = a.Admin.Code(c.ctx, c.who, rows[i].ID)
		c.expect(status.Confirmation)
	}
	return rows, err
}
