package notify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/keyward-project/keyward/decision"
	"github.com/keyward-project/keyward/internal/locale"
	"github.com/keyward-project/keyward/internal/message"
	"github.com/keyward-project/keyward/internal/server/store"
	"github.com/keyward-project/keyward/sync/event"
)

// maxListed bounds the keys in one message.
const maxListed = 1000

// email is an e-mail's text. Its subject and lines may hold anything that a
// user typed: [Mailer.send] keeps each to one line.
type email struct {
	*locale.Locale
	subject string
	lines   []string
}

func (l *email) add(format string, args ...any) {
	l.lines = append(l.lines, l.T(format, args...))
}

func (l *email) greet(name string) {
	l.add("Hello %s,", name)
	l.add("")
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
func headline(reader message.Reader, e store.Entry) string {
	l := reader.Locale
	what := strings.NewReplacer(".", " ", "_", " ").Replace(string(e.Type))
	if e.Type == event.AccessDuress {
		what = l.T("DURESS")
	} else if name := message.EventName(e.Type, e.Code).In(l); l != nil || name != message.TypeName(e.Type).String() {
		what = name
	}
	if e.Key != "" {
		return what + ": " + string(e.Key)
	}
	return l.T("event and place|%s at %s", what, cmp.Or(e.Door, reader.Policy.Cabinet(e.Cabinet).Name, e.Device, gatewayOf(e)))
}

func alarmSubject(reader message.Reader, entries []store.Entry) string {
	l := reader.Locale
	alarms := slices.DeleteFunc(slices.Clone(entries), func(e store.Entry) bool { return !e.Alarm })
	// A call for help must not hide behind a door that was left open.
	first := max(0, slices.IndexFunc(alarms, func(e store.Entry) bool { return e.Type == event.AccessDuress }))
	var subject string
	switch len(alarms) {
	case 0:
		subject = headline(reader, entries[0])
	case 1:
		subject = l.T("Alarm: %s", headline(reader, alarms[0]))
	default:
		subject = l.N(len(alarms), "%s alarm: %s", "%s alarms: %s", headline(reader, alarms[first]))
	}
	if len(entries) > 1 {
		return l.T("%s, and %d more", subject, len(entries)-1)
	}
	return subject
}

// alarmEmail lists events, which need not all be alarms. It takes further lines for some of the entries, by their ids.
func alarmEmail(reader message.Reader, entries []store.Entry, details map[int64][]string, url string) email {
	l := email{Locale: reader.Locale, subject: alarmSubject(reader, entries)}
	for i, e := range entries {
		if i > 0 {
			l.add("")
		}
		l.add("%s, %s: %s", siteTime(l.Locale, reader.Policy, e.Time), gatewayOf(e), headline(reader, e))
		l.add("  %s", reader.Describe(e.Event))
		l.lines = append(l.lines, details[e.ID]...)
	}
	l.link(url)
	return l
}

func overdueEmail(reader message.Reader, loans []decision.Holding, url string) email {
	l := email{Locale: reader.Locale, subject: overdueSubject(reader.Locale, reader.Policy, loans)}
	l.listLoans(reader.Policy, loans, func(h decision.Holding) string {
		return l.T("held by %s", reader.PersonWithID(h.Holder))
	})
	l.link(url)
	return l
}

func holderEmail(policy *decision.Engine, holder decision.PersonID, loans []decision.Holding) email {
	person, _ := policy.Person(holder)
	l := email{Locale: localeOf(policy, holder)}
	l.subject = overdueSubject(l.Locale, policy, loans)
	l.greet(person.Name)
	l.add("Please bring back:")
	l.add("")
	l.listLoans(policy, loans, func(h decision.Holding) string {
		if key, _ := policy.Key(h.Key); key.Cabinet != "" {
			return l.T("bring back|to the cabinet %s", policy.Cabinet(key.Cabinet).Name)
		}
		return l.T("bring back|to the desk")
	})
	return l
}

func overdueSubject(l *locale.Locale, policy *decision.Engine, loans []decision.Holding) string {
	if len(loans) == 1 {
		return l.T("Key %s is overdue", keyName(policy, loans[0].Key))
	}
	return l.N(len(loans), "%s key is overdue", "%s keys are overdue")
}

// listLoans adds a line for each loan, the longest overdue first.
func (l *email) listLoans(policy *decision.Engine, loans []decision.Holding, detail func(decision.Holding) string) {
	loans = slices.SortedStableFunc(slices.Values(loans), func(a, b decision.Holding) int { return a.Due.Compare(b.Due) })
	for _, h := range loans[:min(len(loans), maxListed)] {
		l.add("- %s, %s, due %s", keyName(policy, h.Key), detail(h), siteTime(l.Locale, policy, h.Due))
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
