package notify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

const (
	siteTime = "Mon 2 Jan 2006 15:04 MST"
	// maxListed bounds the keys in one message.
	maxListed = 1000
)

// email is an e-mail's text. Its subject and lines may hold anything that a
// user typed: [Mailer.send] keeps each to one line.
type email struct {
	subject string
	lines   []string
}

func (l *email) add(format string, args ...any) {
	l.lines = append(l.lines, fmt.Sprintf(format, args...))
}

func (l *email) link(url string) {
	if url != "" {
		l.lines = append(l.lines, "", url)
	}
}

// isOwnDuressAlarm reports whether an event is the duress alarm of the person who
// reads an address. Their phone is at the door, in sight of whoever forces them.
func isOwnDuressAlarm(policy *decision.Engine, e store.Entry, address string) bool {
	person, _ := policy.Person(e.Person)
	return e.Type == event.AccessDuress && strings.EqualFold(person.Email, address)
}

// headline says in a few words what happened, and where.
func headline(e store.Entry) string {
	what := strings.NewReplacer(".", " ", "_", " ").Replace(string(e.Type))
	if e.Type == event.AccessDuress {
		what = "DURESS"
	}
	if e.Key != "" {
		return what + ": " + string(e.Key)
	}
	return what + " at " + cmp.Or(e.Door, e.Cabinet, e.Device, gatewayOf(e))
}

func alarmSubject(entries []store.Entry) string {
	alarms := slices.DeleteFunc(slices.Clone(entries), func(e store.Entry) bool { return !e.Alarm })
	// A call for help must not hide behind a door that was left open.
	first := max(0, slices.IndexFunc(alarms, func(e store.Entry) bool { return e.Type == event.AccessDuress }))
	var subject string
	switch len(alarms) {
	case 0:
		subject = headline(entries[0])
	case 1:
		subject = "Alarm: " + headline(alarms[0])
	default:
		subject = fmt.Sprintf("%d alarms: %s", len(alarms), headline(alarms[first]))
	}
	if len(entries) > 1 {
		subject += fmt.Sprintf(", and %d more", len(entries)-1)
	}
	return subject
}

// alarmEmail lists events, which need not all be alarms. It takes further lines for some of the entries, by their ids.
func alarmEmail(reader message.Reader, entries []store.Entry, details map[int64][]string, url string) email {
	l := email{subject: alarmSubject(entries)}
	for i, e := range entries {
		if i > 0 {
			l.add("")
		}
		l.add("%s, %s: %s", e.Time.In(reader.Policy.Location()).Format(siteTime), gatewayOf(e), headline(e))
		l.add("  %s", reader.Describe(e.Event))
		l.lines = append(l.lines, details[e.ID]...)
	}
	l.link(url)
	return l
}

func overdueEmail(reader message.Reader, loans []decision.Holding, url string) email {
	l := email{subject: overdueSubject(reader.Policy, loans)}
	l.listLoans(reader.Policy, loans, func(h decision.Holding) string {
		return ", held by " + reader.PersonWithID(h.Holder)
	})
	l.link(url)
	return l
}

func holderEmail(policy *decision.Engine, holder decision.PersonID, loans []decision.Holding) email {
	person, _ := policy.Person(holder)
	l := email{subject: overdueSubject(policy, loans)}
	l.lines = []string{"Hello " + person.Name + ",", "", "Please bring back:", ""}
	l.listLoans(policy, loans, func(h decision.Holding) string {
		if key, _ := policy.Key(h.Key); key.Cabinet != "" {
			return ", to the cabinet " + policy.Cabinet(key.Cabinet).Name
		}
		return ", to the desk"
	})
	return l
}

func overdueSubject(policy *decision.Engine, loans []decision.Holding) string {
	if len(loans) == 1 {
		return "Key " + keyName(policy, loans[0].Key) + " is overdue"
	}
	return fmt.Sprintf("%d keys are overdue", len(loans))
}

// listLoans adds a line for each loan, the longest overdue first.
func (l *email) listLoans(policy *decision.Engine, loans []decision.Holding, detail func(decision.Holding) string) {
	loans = slices.SortedStableFunc(slices.Values(loans), func(a, b decision.Holding) int { return a.Due.Compare(b.Due) })
	for _, h := range loans[:min(len(loans), maxListed)] {
		l.add("- %s%s, due %s", keyName(policy, h.Key), detail(h), h.Due.In(policy.Location()).Format(siteTime))
	}
	if len(loans) > maxListed {
		l.add("and %d more", len(loans)-maxListed)
	}
}

func keyName(policy *decision.Engine, id decision.KeyID) string {
	if key, _ := policy.Key(id); key.Label != "" {
		return fmt.Sprintf("%s (%s)", id, key.Label)
	}
	return string(id)
}
