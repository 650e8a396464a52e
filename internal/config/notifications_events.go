package config

import (
	"slices"
	"strings"

	"github.com/keyward-project/keyward/sync/event"
)

// The choices of events that are neither a type nor a subject.
const (
	AllEvents = "all"
	Alarms    = "alarms"
)

// EventChoices lists the words with which a receiver chooses its events: the two
// above, each subject, such as "key", and each type.
func EventChoices() []string {
	var choices []string
	for _, t := range event.Types() {
		subject, _, _ := strings.Cut(string(t), ".")
		choices = append(choices, subject, string(t))
	}
	slices.Sort(choices)
	return append([]string{Alarms, AllEvents}, slices.Compact(choices)...)
}

// Wanted returns the webhook's choice of events, in the words of [EventChoices].
func (w Webhook) Wanted() []string {
	overdue := []string{string(event.KeyOverdue), string(event.KeyHolderLeft)}
	switch {
	case len(w.Events) > 0:
		return w.Events
	case w.Only == Alarms:
		return []string{Alarms}
	case w.Only != "":
		return overdue
	}
	return append(overdue, Alarms)
}

func (w Webhook) checkEvents() error {
	if w.Only != "" && len(w.Events) > 0 {
		return w.At.Errorf("events", "takes the place of only (leave one of them out)")
	}
	for _, choice := range w.Events {
		if !slices.Contains(EventChoices(), choice) {
			return w.At.Errorf("events", "%q is not alarms, all, a type such as door.forced, or a subject such as key", choice)
		}
	}
	if w.Only == "" {
		return nil
	}
	return checkOneOf(w.At, "only", w.Only, Alarms, "overdue")
}
