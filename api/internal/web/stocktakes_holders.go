package web

import (
	"cmp"

	"github.com/keyward-project/keyward/internal/server/stocktake"
)

// holderQuestions asks a holder about their keys. Code is that of their link, if they came by one.
type holderQuestions struct {
	Questions  []stocktake.Question
	Path, Code string
}

// addOwnOfficeWork adds to My keys a stocktake's questions, and the way to one's receipts.
func (a *app) addOwnOfficeWork(c *call, data *myKeysPage) error {
	questions, errQuestions := a.Stocktakes.Questions(c.ctx, stocktake.SignedIn(c.who))
	receipts, err := a.Receipts.List(c.ctx, c.who, c.who.Person)
	data.Stocktake, data.Receipts = holderQuestions{Questions: questions, Path: "/my-keys/confirm"}, len(receipts) > 0
	return cmp.Or(errQuestions, err)
}

func (a *app) confirmOwnKey(c *call) (reply, error) {
	return a.confirmKey(c, stocktake.SignedIn(c.who))
}

func (a *app) confirmationByLink(c *call) (reply, error) {
	holder, err := a.Stocktakes.ByLink(c.ctx, c.text("code"))
	if err != nil {
		return nil, err
	}
	questions, err := a.Stocktakes.Questions(c.ctx, holder)
	return page{"confirm-keys", holderQuestions{questions, stocktake.ConfirmPath, c.text("code")}}, err
}

func (a *app) confirmKeyByLink(c *call) (reply, error) {
	holder, err := a.Stocktakes.ByLink(c.ctx, c.text("code"))
	if err != nil {
		return nil, err
	}
	return a.confirmKey(c, holder)
}

func (a *app) confirmKey(c *call, holder stocktake.Holder) (reply, error) {
	answer := c.text("has")
	if answer != "yes" && answer != "no" {
		return nil, invalid("say whether you have the key")
	}
	return done("Thank you. Your answer is recorded."), a.Stocktakes.Answer(c.ctx, holder, c.key(), c.loan(), answer == "yes")
}
