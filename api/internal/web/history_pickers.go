package web

import (
	"cmp"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/search"
	"github.com/keyward-project/keyward/internal/server/admin"
)

// The history's pickers also offer what has been deleted, or is no person.

const personActor = "person:"

// withRoomFor joins two lists of choices, and keeps room for some of the second.
func withRoomFor(c *call, first, second admin.Page[choice]) choices {
	more := second.Items[:min(len(second.Items), max(maxChoices-len(first.Items), maxChoices/4))]
	items := slices.Concat(first.Items[:min(len(first.Items), maxChoices-len(more))], more)
	return choicesOf(c, admin.Page[choice]{Items: items, Total: first.Total + second.Total}, func(ch choice) choice { return ch })
}

func choicePage[T any](c *call, found admin.Page[T], describe func(T) choice) admin.Page[choice] {
	return admin.Page[choice]{Items: choicesOf(c, found, describe).Choices, Total: found.Total}
}

func (a *app) pickKeysInHistory(c *call) (reply, error) {
	window := admin.Window{Limit: maxChoices}
	listed, errListed := a.Admin.Keys(c.ctx, c.who.WithoutOwnKeys(), admin.KeyQuery{Window: window, Search: c.text("q"), InPolicy: true})
	deleted, err := a.Admin.DeletedKeys(c.ctx, c.who, c.text("q"), window)
	if err := cmp.Or(errListed, err); err != nil {
		return nil, err
	}
	return a.withScannedKey(c, withRoomFor(c,
		choicePage(c, listed, keyChoice),
		choicePage(c, deleted, func(k decision.Key) choice {
			return choice{string(k.ID), c.deletedName(keyName(k.ID, k.Label)), k.Category}
		}),
	), keyChoice)
}

// pickActors gives values of an event's By: people, the command line, tokens and sources.
func (a *app) pickActors(c *call) (reply, error) {
	people, errPeople := a.peopleInHistory(c)
	for i := range people.Items {
		people.Items[i].Value = personActor + people.Items[i].Value
	}
	actors := []string{a.Accounts.Console().By()}
	tokens, errTokens := a.Accounts.Tokens(c.ctx, c.who)
	for _, token := range tokens {
		actors = append(actors, "token:"+token.Name)
	}
	sources, errSources := a.Sources.List(c.ctx, c.who)
	for _, source := range sources {
		actors = append(actors, "source:"+source.Name)
	}
	words := search.NewQuery(c.text("q"))
	actors = slices.DeleteFunc(actors, func(by string) bool { return !words.Matches(admin.ActorName(c.Locale, by)) })
	others := choicePage(c, admin.Page[string]{Items: actors, Total: len(actors)}, func(by string) choice { return choice{Value: by, Label: admin.ActorName(c.Locale, by)} })
	if err := cmp.Or(errPeople, unlessHidden(errTokens), unlessHidden(errSources)); err != nil {
		return nil, err
	}
	return a.withScannedPerson(c, withRoomFor(c, people, others), func(p admin.Someone) (choice, string, error) {
		person, err := a.Admin.Person(c.ctx, c.who, p.ID)
		actor := c.personChoice(person)
		actor.Value = personActor + actor.Value
		return actor, "", err
	})
}

// chosenActor is what a picker shows for a value of an event's By.
func (a *app) chosenActor(c *call, by string) (choice, error) {
	digits, isPerson := strings.CutPrefix(by, personActor)
	if !isPerson {
		return choice{Value: by, Label: admin.ActorName(c.Locale, by)}, nil
	}
	person, err := a.chosenPerson(c, parseNumber[decision.PersonID](c, "by", digits))
	return choice{Value: by, Label: person.Label}, cmp.Or(c.err, err)
}
