package web

import (
	"errors"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/errkind"
	"github.com/keyward-project/keyward/internal/server/admin"
	"github.com/keyward-project/keyward/internal/server/scan"
)

// scanned puts the one choice that a whole card, number or code means before the others.
func (ch choices) scanned(exact choice) choices {
	if len(ch.Choices) == 0 {
		ch.Note = ""
	}
	others := slices.DeleteFunc(ch.Choices, func(c choice) bool { return c.Value == exact.Value })
	ch.Choices, ch.Scanned = append([]choice{exact}, others...), true
	return ch
}

// refusal offers nobody, and says why.
func refusal(why string) choices { return choices{Choices: []choice{}, Note: why, Refused: true} }

// withScannedPerson adds to a search for people the one whose card or staff number it is.
// offer gives their choice, or else why they cannot be chosen here.
func (a *app) withScannedPerson(c *call, list choices, offer func(admin.Someone) (choice, string, error)) (choices, error) {
	text := c.text("q")
	// This spares a second walk through all people for each letter of a name.
	if !strings.ContainsAny(text, "0123456789") && len(scan.Badges(text)) == 0 {
		return list, nil
	}
	person, err := a.Admin.ScanPerson(c.ctx, c.who, text)
	switch {
	case errors.Is(err, errkind.ErrRefused):
		return refusal(sentence(err.Error())), nil
	case errors.Is(err, errkind.ErrNotFound) && len(list.Choices) == 0:
		list.Note = sentence(err.Error())
		return list, nil
	case err != nil:
		return list, unlessHidden(err)
	}
	exact, whyNot, err := offer(person.Someone)
	if err != nil {
		return list, unlessHidden(err)
	}
	if whyNot != "" {
		return refusal(whyNot), nil
	}
	list.Card = person.Card
	return list.scanned(exact), nil
}

func (c *call) someoneChoice(p admin.Someone) choice {
	return c.personChoice(admin.Person{ID: p.ID, Name: p.Name})
}

func (a *app) withScannedPeople(c *call, list choices) (choices, error) {
	return a.withScannedPerson(c, list, func(p admin.Someone) (choice, string, error) {
		person, err := a.Admin.Person(c.ctx, c.who, p.ID)
		return c.personChoice(person), "", err
	})
}

func (a *app) withScannedBorrower(c *call, list choices) (choices, error) {
	return a.withScannedPerson(c, list, func(p admin.Someone) (choice, string, error) {
		allowed, err := a.Admin.Borrowers(c.ctx, c.who, c.key(), p.Name, admin.Everything())
		if !slices.Contains(allowed.Items, p) {
			return choice{}, c.T("%s may not have this key now.", p.Name), err
		}
		return c.someoneChoice(p), "", err
	})
}

// withScannedKey adds to a search for keys the one whose id or label it is.
func (a *app) withScannedKey(c *call, list choices, describe func(admin.Key) choice) (choices, error) {
	if c.text("q") == "" {
		return list, nil
	}
	key, err := a.Admin.ScanKey(c.ctx, c.who.WithoutOwnKeys(), c.text("q"))
	if err != nil {
		return list, unlessHidden(err)
	}
	return list.scanned(describe(key)), nil
}

func keyChoice(k admin.Key) choice { return choice{string(k.ID), keyName(k.ID, k.Label), k.Category} }

func (a *app) pickDeskPeople(c *call) (reply, error) {
	found, err := a.Admin.DeskPeople(c.ctx, c.who, c.text("q"), admin.Window{Limit: maxChoices})
	if err != nil {
		return nil, err
	}
	return a.withScannedPerson(c, choicesOf(c, found, c.someoneChoice), func(p admin.Someone) (choice, string, error) { return c.someoneChoice(p), "", nil })
}

// pickDeskKeys gives each key with the loan that it is on, as [form.keysOnLoan] reads them.
func (a *app) pickDeskKeys(c *call) (reply, error) {
	found, err := a.Admin.Keys(c.ctx, c.who.WithoutOwnKeys(), admin.KeyQuery{Window: admin.Window{Limit: maxChoices}, Search: c.text("q")})
	if err != nil {
		return nil, err
	}
	describe := func(k admin.Key) choice {
		return choice{string(k.Loan) + " " + string(k.ID), keyName(k.ID, k.Label), strings.TrimSuffix(keyRow{Key: k}.Tag().Text.In(c.Locale)+" · "+k.HolderName, " · ")}
	}
	return a.withScannedKey(c, choicesOf(c, found, describe), describe)
}

func (f *form) keysOnLoan() (keys []admin.KeyOnLoan) {
	for _, value := range f.values["keys"] {
		if loan, key, ok := strings.Cut(value, " "); ok {
			keys = append(keys, admin.KeyOnLoan{Key: decision.KeyID(key), Loan: decision.LoanID(loan)})
		}
	}
	return keys
}
