package web

import (
	"cmp"
	"errors"

	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/authz"
	"github.com/keyward-project/keyward/internal/server/store"
)

// unansweredRows is how many returns with open questions the desk and My keys show.
const unansweredRows = 5

func (a *app) returnRoutes() []route {
	desk := can(authz.Operate, authz.Keys)
	return []route{
		{"GET /key/out-of-service", desk, a.keyForm("key-out-of-service")},
		{"POST /key/out-of-service", desk, a.takeOutOfService},
		{"GET /key/in-service", desk, a.keyForm("key-in-service")},
		{"POST /key/in-service", desk, a.backInService},
		{"GET /questions", operatesKeys, a.allUnanswered},
		{"GET /key/answers", operatesKeys, a.answerForm},
		{"POST /key/answers", operatesKeys, a.answer},
	}
}

func (a *app) takeOutOfService(c *call) (reply, error) {
	return done("%s is out of service.", c.key()), a.Admin.TakeOutOfService(c.ctx, c.who, c.key(), c.text("reason"))
}

func (a *app) backInService(c *call) (reply, error) {
	return done("%s is back in service.", c.key()), a.Admin.BackInService(c.ctx, c.who, c.key(), c.text("seen"), c.text("comment"))
}

// ServiceTag is for a key that is out of service.
func (keyRow) ServiceTag() tag { return tag{toneBad, "blocked", locale.T("Out of service")} }

// unanswered returns the latest returns with open questions, which may be none for the viewer.
func (a *app) unanswered(c *call, mine bool) (admin.Page[admin.Return], error) {
	found, err := a.Admin.Unanswered(c.ctx, c.who, admin.ReturnQuery{Window: admin.Window{Limit: unansweredRows}, Mine: mine})
	return found, unlessHidden(err)
}

type unansweredPage struct {
	Returns []admin.Return
	Pager   pager
}

func (a *app) allUnanswered(c *call) (reply, error) {
	found, err := a.Admin.Unanswered(c.ctx, c.who, admin.ReturnQuery{Window: c.window()})
	return page{"questions", unansweredPage{found.Items, c.pager(found.Total)}}, cmp.Or(c.err, err)
}

// lastReturn returns a key's latest return, or nil if that has no question for the viewer.
func (a *app) lastReturn(c *call, k keyRow) (*admin.Return, error) {
	r, err := a.Admin.LastReturn(c.ctx, c.who, k.ID)
	if errors.Is(err, errkind.ErrNotFound) {
		return nil, nil //nolint:nilnil // Most keys have none.
	}
	if err != nil || len(r.Questions) == 0 {
		return nil, unlessHidden(err)
	}
	return &r, nil
}

type answerForm struct{ admin.Return }

// Choices are those of a question that takes no other answer.
func (answerForm) Choices(q admin.ReturnQuestion) []string { return cabinet.ChoicesOf(q.Question) }

func (answerForm) MaxAnswer() int { return cabinet.MaxAnswer }

func (a *app) answerForm(c *call) (reply, error) {
	r, err := a.Admin.Return(c.ctx, c.who, number[int64](c, "id"))
	return page{"key-answers", answerForm{r}}, cmp.Or(c.err, err)
}

// answer sends only what has been changed, so that a stale form undoes no correction.
func (a *app) answer(c *call) (reply, error) {
	var answers []store.Answer
	for _, name := range c.values["question"] {
		if value := c.text("answer:" + name); value != c.text("was:"+name) {
			answers = append(answers, store.Answer{Question: name, Value: value})
		}
	}
	loan := number[int64](c, "id")
	if c.err != nil {
		return nil, c.err
	}
	outOfService, err := a.Admin.Answer(c.ctx, c.who, loan, answers, c.checked("confirm"))
	switch {
	case outOfService:
		return done("The answers are recorded, and the key is out of service."), nil
	case len(answers) == 0:
		return done("Nothing was changed."), err
	}
	return done("The answers are recorded."), err
}
