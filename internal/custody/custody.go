// Package custody carries key events between package cabinet, which makes
// them, and the journals, which keep them. Whoever holds journal events folds
// them here, with the very function that the cabinets use.
package custody

import (
	"github.com/keyward-project/keyward/cabinet"
	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/sync/event"
	"github.com/keyward-project/keyward/sync/report"
)

// ToJournal returns a cabinet's or the desk's event in the form of a journal.
func ToJournal(e cabinet.Event) event.Event {
	return event.Event{
		Time: e.Time, Type: event.Type(e.Type),
		Person: e.Person, Others: e.Others, Key: e.Key, Cabinet: e.Cabinet, Slot: e.Slot, Due: e.Due, Since: e.Since, CodeID: e.CodeID,
		Reason: e.Reason, Message: e.Message, Code: string(e.Code), Rule: e.Rule, Request: e.Request, By: e.By,
		Asked: e.Asked, Question: e.Question, Returned: e.Returned,
		Alarm: e.Alarm, Authenticated: e.Authenticated, ClockUntrusted: e.ClockUntrusted,
		Personal: event.Personal{Badge: e.Badge, Comment: e.Comment},
	}
}

// FromJournal undoes [ToJournal].
func FromJournal(e event.Event) cabinet.Event {
	return cabinet.Event{
		Time: e.Time, Type: cabinet.EventType(e.Type),
		Person: e.Person, Others: e.Others, Key: e.Key, Cabinet: e.Cabinet, Slot: e.Slot, Due: e.Due, Since: e.Since, CodeID: e.CodeID,
		Reason: e.Reason, Message: e.Message, Code: cabinet.Code(e.Code), Rule: e.Rule, Request: e.Request, By: e.By,
		Asked: e.Asked, Question: e.Question, Returned: e.Returned,
		Alarm: e.Alarm, Authenticated: e.Authenticated, ClockUntrusted: e.ClockUntrusted,
		Badge: e.Badge, Comment: e.Comment,
	}
}

// Affects reports whether e can change a holding, so that a store need not
// read one for any other event.
func Affects(e event.Event) bool { return e.Key != "" && cabinet.EventType(e.Type).ChangesCustody() }

// Fold is [cabinet.Fold] for a journal's event.
func Fold(h decision.Holding, e event.Event) (decision.Holding, bool) {
	return cabinet.Fold(h, FromJournal(e))
}

// Command returns the server's command for a key as an input for the cabinets.
func Command(c report.Command) cabinet.Command {
	return cabinet.Command{
		ID: c.ID, Action: cabinet.Action(c.Action), Key: c.Key,
		Person: c.Person, To: c.To, Loan: c.Loan, By: c.By, Comment: c.Comment,
		Due: c.Due, Since: c.Since, Undoes: c.Undoes, CodeID: c.CodeID,
	}
}
