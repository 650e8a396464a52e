package main

import (
	"fmt"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/store"
)

type keyOutOfServiceCommand struct {
	Key    decision.KeyID `arg:"" help:"The key's id."`
	Reason string         `arg:"" help:"Why, as whoever is refused the key will read it."`
}

func (c *keyOutOfServiceCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if err := o.admin.TakeOutOfService(app.ctx, o.who, c.Key, c.Reason); err != nil {
			return err
		}
		return o.Line("Key %s is out of service.%s", c.Key, o.onceSynced(c.Key))
	})
}

// onceSynced qualifies what is said of a change to a cabinet's key.
func (o console) onceSynced(id decision.KeyID) string {
	if key, _ := o.Policy.Key(id); key.Cabinet != "" {
		return " Its cabinet follows once its gateway has the change."
	}
	return ""
}

type keyInServiceCommand struct {
	Key decision.KeyID `arg:"" help:"The key's id."`
	commented
}

func (c *keyInServiceCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		if err := o.admin.BackInService(app.ctx, o.who, c.Key, "", c.Comment); err != nil {
			return err
		}
		return o.Line("Key %s is back in service.%s", c.Key, o.onceSynced(c.Key))
	})
}

type keyQuestionsCommand struct{ jsonLines }

func (c *keyQuestionsCommand) Run(app *app) error {
	return app.withConsole(c.JSON, func(o console) error {
		found, err := o.admin.Unanswered(app.ctx, o.who, admin.ReturnQuery{Window: admin.Everything()})
		if err != nil {
			return err
		}
		return o.Returns(found.Items)
	})
}

type keyAnswerCommand struct {
	Key     decision.KeyID `arg:"" help:"The key's id."`
	Answers []string       `arg:"" help:"Each as QUESTION=ANSWER." sep:"none"`
	LoanID  int64          `help:"The loan, as key questions lists it (default: the key's last return)." placeholder:"ID"`
	Confirm bool           `help:"Accept a rising number that is below the last."`
}

func (c *keyAnswerCommand) Run(app *app) error {
	return app.withConsole(false, func(o console) error {
		meant, err := c.meant(app, o)
		if err != nil {
			return err
		}
		var answers []store.Answer
		for _, text := range c.Answers {
			answer, ok := cutAnswer(meant, text)
			if !ok {
				return fmt.Errorf("%q is no answer: write it like Mileage=12345", text)
			}
			answers = append(answers, answer)
		}
		outOfService, err := o.admin.Answer(app.ctx, o.who, meant.Loan, answers, c.Confirm)
		switch {
		case err != nil:
			return err
		case outOfService:
			return o.Line("The answers are recorded, and key %s is out of service.%s", c.Key, o.onceSynced(c.Key))
		}
		return o.Line("The answers are recorded.")
	})
}

func (c *keyAnswerCommand) meant(app *app, o console) (admin.Return, error) {
	if c.LoanID == 0 {
		return o.admin.LastReturn(app.ctx, o.who, c.Key)
	}
	r, err := o.admin.Return(app.ctx, o.who, c.LoanID)
	if err == nil && r.Key != c.Key {
		err = fmt.Errorf("loan %d is one of key %s, not of %s", c.LoanID, r.Key, c.Key)
	}
	return r, err
}

// cutAnswer splits QUESTION=ANSWER, of which either part may hold an equals sign.
func cutAnswer(r admin.Return, text string) (answer store.Answer, ok bool) {
	for _, q := range r.Questions {
		if value, found := strings.CutPrefix(text, q.Name+"="); found {
			return store.Answer{Question: q.Name, Value: value}, value != ""
		}
	}
	answer.Question, answer.Value, _ = strings.Cut(text, "=")
	return answer, answer.Value != ""
}
