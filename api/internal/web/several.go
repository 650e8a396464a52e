package web

import (
	"net/http"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
)

func (a *app) severalRoutes() []route {
	return []route{
		{"GET /desk/several", deskAccess, func(*call) (reply, error) { return page{template: "several"}, nil }},
		{"POST /desk/several/check-out", deskAccess, a.checkOutSeveral},
		{"POST /desk/several/check-in", deskAccess, a.checkInSeveral},
		{"GET /pick/desk-people", deskAccess, a.pickDeskPeople},
		{"GET /pick/desk-keys", deskAccess, a.pickDeskKeys},
	}
}

type severalPage struct {
	Rows    []severalRow
	Refused int
	// Receipt leads to a receipt for the keys that were issued, if any were.
	Receipt string
}

type severalRow struct {
	Name, Text string
	Tag        tag
}

func (a *app) checkOutSeveral(c *call) (reply, error) {
	loan := admin.Loan{
		Person: number[decision.PersonID](c, "person"), Approvers: numbers[decision.PersonID](c, "approver"), Due: c.time("due"), Comment: c.text("comment"),
	}
	if loan.Person == 0 {
		c.reject("choose who gets the keys")
	}
	if c.err != nil {
		return nil, c.err
	}
	var keys []decision.KeyID
	for _, k := range c.keysOnLoan() {
		keys = append(keys, k.Key)
	}
	outcomes, err := a.Admin.CheckOutSeveral(c.ctx, c.who, keys, loan)
	if err != nil {
		return nil, err
	}
	data, err := a.severalPage(c, outcomes)
	query := []any{"person", loan.Person}
	for _, o := range outcomes {
		if o.Err == nil && o.Event != nil {
			query = append(query, "key", o.Key)
			data.Receipt = link("/desk/receipts/new", query...)
		}
	}
	return page{"several-done", data}, err
}

func (a *app) checkInSeveral(c *call) (reply, error) {
	bringer := number[decision.PersonID](c, "person")
	if c.err != nil {
		return nil, c.err
	}
	outcomes, err := a.Admin.CheckInSeveral(c.ctx, c.who, c.keysOnLoan(), bringer, c.text("comment"))
	if err != nil {
		return nil, err
	}
	data, err := a.severalPage(c, outcomes)
	return page{"several-done", data}, err
}

func (a *app) severalPage(c *call, outcomes []admin.KeyOutcome) (data severalPage, _ error) {
	if err := a.Admin.AwaitSeveral(c.ctx, c.who, outcomes, answerTimeout); err != nil {
		return data, err
	}
	names, err := a.Admin.Directory(c.ctx, c.who)
	if err != nil {
		return data, err
	}
	for _, o := range outcomes {
		told := keyMessages{c, names.Person, keyName(o.Key, names.Key(o.Key))}
		row := severalRow{Name: told.key}
		switch {
		case o.Err != nil:
			p := c.problemOf(o.Err)
			if p.status >= http.StatusInternalServerError {
				a.logFailure(c, o.Err)
			}
			row.Text, row.Tag = p.Message, tag{toneBad, "cross", locale.T("Not done")}
			data.Refused++
		case o.Event != nil:
			row.Text, row.Tag = told.event(o.Event).message.In(c.Locale), tag{toneGood, "check", locale.T("Done")}
		case o.Request.State == store.Pending:
			row.Text, row.Tag = told.request(*o.Request).message.In(c.Locale), tag{toneWarn, "clock", locale.T("Pending")}
		default:
			row.Text, row.Tag = told.request(*o.Request).message.In(c.Locale), tag{toneInfo, "cabinet", locale.T("At the cabinet")}
		}
		data.Rows = append(data.Rows, row)
	}
	return data, nil
}
